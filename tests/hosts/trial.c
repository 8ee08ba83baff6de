/* Uses the library as roughly as a host may, and counts what it allocates after drumnet_create.
 *
 *     trial SAMPLES.f32
 *
 * It prints the events of those samples at 48 kHz. Build it with AddressSanitizer, whose hooks see every
 * allocation, also one inside the C library. */

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "drumnet.h"

int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void *, size_t),
                                              void (*)(const volatile void *));

static volatile size_t calls, bytes;
static void on_malloc(const volatile void *address, size_t size) { (void)address, calls++, bytes += size; }
static void on_free(const volatile void *address) { (void)address, calls++; }

enum { SAMPLES = 1 << 20, EVENTS = 1 << 12 };
static float samples[SAMPLES];
static drumnet_event events[EVENTS];

static unsigned draw(unsigned below) {
    static unsigned long long state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)(state >> 33) % below;
}

static float any_float(void) {
    const float odd[] = {NAN, INFINITY, -INFINITY, 3e38f, 1e-44f, 32768, 0};
    return draw(2) ? odd[draw(7)] : (float)draw(4000) / (draw(2) ? 10.0f : -2000.0f);
}

/* The ends of the arrays are used, so that a step beyond what was given is seen. */
static void abuse(int rate) {
    const size_t calls_before = calls, bytes_before = bytes;
    drumnet_stream *stream = drumnet_create(rate);
    assert(stream && calls == calls_before + 1 && bytes - bytes_before <= 2000000);
    for (int round = 0; round < 300; round++) {
        const size_t count = draw((unsigned)rate / 50), room = draw(3);
        float *block = samples + SAMPLES - count;
        const int is_wild = draw(4) == 0;
        for (size_t n = 0; n < count; n++) block[n] = is_wild ? any_float() : samples[round * 400 + n];
        drumnet_event *out = events + EVENTS - room;
        size_t written = draw(100)
                             ? drumnet_process(stream, count ? block : NULL, count, room ? out : NULL, room)
                             : drumnet_flush(stream, out, room);
        assert(written <= room);
        while (written--) assert(isfinite(out[written].time + out[written].value + out[written].confidence));
        if (!draw(200)) drumnet_reset(stream);
        if (!draw(9)) drumnet_set_sensitivity(stream, (int)draw(40) - 9, any_float());
        if (!draw(9)) drumnet_set_gate(stream, -any_float());
        if (!draw(9)) drumnet_set_tempo_range(stream, any_float(), any_float());
    }
    assert(calls == calls_before + 1);
    drumnet_destroy(stream);
}

int main(int argc, char **argv) {
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    assert(file);
    const size_t count = fread(samples, sizeof(float), SAMPLES, file);
    fclose(file);
    __sanitizer_install_malloc_and_free_hooks(on_malloc, on_free);

    drumnet_stream *stream = drumnet_create(48000);
    const size_t before = calls;
    size_t found = 0;
    for (size_t at = 0; at < count; at += 128) {
        found +=
            drumnet_process(stream, samples + at, count - at < 128 ? count - at : 128, events + found, 4);
    }
    found += drumnet_flush(stream, events + found, EVENTS - found);
    assert(calls == before);
    drumnet_destroy(stream);
    for (const drumnet_event *e = events; e < events + found; e++) {
        if (e->kind == 0) printf("%f\thit\t%s\t%f\n", e->time, drumnet_drum_name((int)e->index), e->value);
        if (e->kind == 1) printf("%f\tbeat\t%.0f/%.0f\t%f\n", e->time, e->index, e->detail, e->value);
        if (e->kind == 2) printf("%f\tlost\n", e->time);
    }

    abuse(8000), abuse(44100), abuse(44200), abuse(384000);
    drumnet_destroy(NULL);
    assert(!drumnet_drum_name(-1) && strlen(drumnet_version()));
    return 0;
}
