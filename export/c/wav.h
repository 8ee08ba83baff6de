/* Enough of WAV for the examples: 16, 24 or 32 bits, or floats, with any channels mixed to mono. */

#ifndef WAV_H
#define WAV_H

#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    FILE *file;
    int sample_rate, channels, sample_bytes, is_float;
    uint32_t frames_left;
} wav_reader;

/* NULL, or what is wrong. Close it in either case. */
const char *wav_open(wav_reader *wav, const char *path);

/* The number of samples that it read, which is 0 at the end. */
size_t wav_read(wav_reader *wav, float *samples, size_t count);

void wav_close(wav_reader *wav);

#ifdef __cplusplus
}
#endif

#endif
