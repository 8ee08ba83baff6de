#include "wav.h"

#include <errno.h>
#include <string.h>

enum { INTEGERS = 1, FLOATS = 3, EXTENSIBLE = 0xfffe };

static uint32_t little_endian(const unsigned char *bytes, int count) {
    uint32_t number = 0;
    for (int n = 0; n < count && n < 4; n++) number |= (uint32_t)bytes[n] << 8 * n;
    return number;
}

const char *wav_open(wav_reader *wav, const char *path) {
    unsigned char head[12], format[26] = {0};
    *wav = (wav_reader){.file = fopen(path, "rb")};
    if (!wav->file) return strerror(errno);
    if (!fread(head, 12, 1, wav->file) || memcmp(head, "RIFF", 4) || memcmp(head + 8, "WAVE", 4)) {
        return "is not a WAV file";
    }
    for (;;) {
        if (!fread(head, 8, 1, wav->file)) return "ends before its audio";
        if (!memcmp(head, "data", 4)) break;
        const uint32_t size = little_endian(head + 4, 4);
        const uint32_t wanted = size < sizeof format ? size : sizeof format;
        const size_t taken = memcmp(head, "fmt ", 4) ? 0 : fread(format, 1, wanted, wav->file);
        if (size >> 30 || fseek(wav->file, (long)(size + size % 2 - taken), SEEK_CUR)) return "is damaged";
    }
    const uint32_t coding = little_endian(format + (little_endian(format, 2) == EXTENSIBLE ? 24 : 0), 2);
    const uint32_t bits = little_endian(format + 14, 2);
    wav->channels = (int)little_endian(format + 2, 2);
    wav->sample_rate = (int)(little_endian(format + 4, 4) & INT32_MAX);
    wav->sample_bytes = (int)bits / 8;
    wav->is_float = coding == FLOATS;
    const int is_known =
        coding == INTEGERS ? bits == 16 || bits == 24 || bits == 32 : wav->is_float && bits == 32;
    if (!is_known || !wav->channels) return "has neither 16, 24 or 32 bits nor floats";
    wav->frames_left = little_endian(head + 4, 4) / (uint32_t)(wav->channels * wav->sample_bytes);
    return NULL;
}

size_t wav_read(wav_reader *wav, float *samples, size_t count) {
    size_t done = 0;
    for (; done < count && wav->frames_left; done++, wav->frames_left--) {
        samples[done] = 0;
        for (int channel = 0; channel < wav->channels; channel++) {
            unsigned char bytes[4];
            if (!fread(bytes, (size_t)wav->sample_bytes, 1, wav->file)) return done;
            union { uint32_t bits; int32_t whole; float real; } sample;
            sample.bits = little_endian(bytes, wav->sample_bytes) << (32 - 8 * wav->sample_bytes);
            samples[done] +=
                (wav->is_float ? sample.real : (float)sample.whole * 0x1p-31f) / (float)wav->channels;
        }
    }
    return done;
}

void wav_close(wav_reader *wav) {
    if (wav->file) fclose(wav->file);
}
