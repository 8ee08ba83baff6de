/* Prints the hits and beats of a WAV file, which it hands over in blocks as an audio callback would. */

#include <stdio.h>

#include "drumnet.h"
#include "wav.h"

enum { BLOCK = 128, CAPACITY = 32 };

static void print(const drumnet_event *events, size_t count) {
    for (const drumnet_event *e = events; e < events + count; e++) {
        if (e->kind == DRUMNET_HIT) {
            printf("%.4f\thit\t%s\t%.3f\n", e->time, drumnet_drum_name((int)e->index), e->value);
        } else if (e->kind == DRUMNET_BEAT) {
            printf("%.4f\tbeat\t%.0f/%.0f\t%.2f\n", e->time, e->index, e->detail, e->value);
        } else if (e->kind == DRUMNET_PULSE_LOST) {
            printf("%.4f\tlost\n", e->time);
        }
    }
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("usage: drumnet_example FILE.wav\n", stderr);
        return 2;
    }
    wav_reader wav;
    const char *fault = wav_open(&wav, argv[1]);
    drumnet_stream *stream = fault ? NULL : drumnet_create(wav.sample_rate);
    if (!stream) {
        fprintf(stderr, "%s: %s\n", argv[1], fault ? fault : "its sample rate is not from 8 to 384 kHz");
        wav_close(&wav);
        return 1;
    }

    float block[BLOCK];
    drumnet_event events[CAPACITY];
    size_t count;
    while ((count = wav_read(&wav, block, BLOCK))) {
        print(events, drumnet_process(stream, block, count, events, CAPACITY));
    }
    while ((count = drumnet_flush(stream, events, CAPACITY))) print(events, count);

    drumnet_destroy(stream);
    wav_close(&wav);
    return 0;
}
