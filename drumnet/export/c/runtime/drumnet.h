/* Drum hits, beats and bars from live audio. It needs C99 and libm.
 *
 * Only drumnet_create and drumnet_destroy allocate or free. No other call locks, asks the system for
 * anything or touches global state, so they may run in an audio callback. Streams share nothing. Use each
 * from one thread at a time, also to set its controls.
 */

#ifndef DRUMNET_H
#define DRUMNET_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct drumnet_stream drumnet_stream;

/* An event's kind. Ignore those that you don't know. */
enum { DRUMNET_HIT = 0, DRUMNET_BEAT = 1, DRUMNET_PULSE_LOST = 2 };

/*             A hit                      A beat                  The pulse is lost
 * time        when it was struck         when it falls           when that was decided
 * index       for drumnet_drum_name      position, from 1        0
 * value       velocity, 0 to 1           beats a minute          0
 * confidence  0 to 1                     0 to 1                  0
 * detail      MIDI note                  beats in the bar        0
 *
 * Times are seconds from the stream's first sample. A hit comes after its time and a beat before, so events
 * are not in order of time. */
typedef struct {
    double time, kind, index, value, confidence, detail;
} drumnet_event;

/* NULL for a rate outside 8000 to 384000 Hz, or if there is no memory. */
drumnet_stream *drumnet_create(int sample_rate);

/* NULL is allowed. */
void drumnet_destroy(drumnet_stream *stream);

/* Forgets all audio and all waiting events, and time starts again at 0. The controls stay. */
void drumnet_reset(drumnet_stream *stream);

/* Takes any count of mono samples, with full scale at 1, and returns the number of events that it wrote.
 * Those that don't fit come with later calls, which may have a count of 0. NaN and huge samples are
 * harmless. */
size_t drumnet_process(drumnet_stream *stream, const float *samples, size_t count, drumnet_event *events,
                       size_t capacity);

/* Ends the audio, and gives the hits of its last moments. Call it until it returns 0, unless all fit. The
 * next sample is at time 0. It takes as long as many frames, so keep it out of the callback. */
size_t drumnet_flush(drumnet_stream *stream, drumnet_event *events, size_t capacity);

/* The controls. A value beyond its range counts as that range's end. A call with NaN, with a drum that isn't
 * there or with a falling range changes nothing. */

/* From -1, for fewer hits, to 1, for more. Drum -1 is all. */
void drumnet_set_sensitivity(drumnet_stream *stream, int drum, float amount);

/* Nothing whose peak is quieter is a hit. At first, and at -INFINITY, the gate is open. */
void drumnet_set_gate(drumnet_stream *stream, float dbfs);

/* Beats a minute, from 40 to 340. Twice the same stands for the tempi near it, and 0, 0 frees the range. */
void drumnet_set_tempo_range(drumnet_stream *stream, float low, float high);

/* In UTF-8. NULL past the last. */
const char *drumnet_drum_name(int index);

/* That of the last beat written, such as "12/8", which has four beats as "4/4" does. NULL if none has been
 * since drumnet_reset. */
const char *drumnet_time_signature(const drumnet_stream *stream);

/* The longest that a hit waits to be reported, beside the length of a block. */
double drumnet_delay_seconds(const drumnet_stream *stream);

/* 16384 events can wait. This counts the later ones that were lost, since the last drumnet_reset. */
size_t drumnet_dropped_events(const drumnet_stream *stream);

/* That of the drumnet which wrote this library. */
const char *drumnet_version(void);

#ifdef __cplusplus
}
#endif

#endif
