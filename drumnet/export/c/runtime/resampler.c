/* From one frame at the host's rate to the model's HOP_SAMPLES, without glitches or an offset.
 * It is drumnet.model.frontend.resampler, for a rate that is known only at run time. */

#define ZERO_CROSSINGS 12
#define OFFSET_FRAMES 64
#define PI 3.14159265358979323846

typedef struct {
    int hop, reach, taps; /* samples: in a frame, on each side of an output, and in its padded filter */
    float *known;         /* the last 2 * reach samples, the frame, and silence to fill a filter */
    float *filters;       /* [HOP_SAMPLES, taps] */
    float means[OFFSET_FRAMES + 1], swings[OFFSET_FRAMES + 1], counts[OFFSET_FRAMES + 1]; /* newest last */
} resampler;

static resampler resampler_for(int sample_rate) {
    resampler r = {0};
    r.hop = (HOP_SAMPLES * sample_rate + SAMPLE_RATE / 2) / SAMPLE_RATE;
    if (r.hop != HOP_SAMPLES) {
        r.reach = (ZERO_CROSSINGS * max_int(r.hop, HOP_SAMPLES) + HOP_SAMPLES - 1) / HOP_SAMPLES;
    }
    r.taps = (2 * r.reach + PARTIALS - 1) / PARTIALS * PARTIALS;
    return r;
}

static size_t known_samples(const resampler *r) { return (size_t)(2 * r->reach + r->hop + PARTIALS); }

static size_t resampler_floats(const resampler *r) {
    return known_samples(r) + (size_t)r->taps * HOP_SAMPLES;
}

static int first_tap(const resampler *r, int output) { return output * r->hop / HOP_SAMPLES + 1; }

/* Bessel's I0, less 1, so that Kaiser's window ends at 0. */
static double kaiser(double place) {
    double quarter_square = 16 * max_double(1 - place * place, 0), term = 1, total = 0;
    for (int k = 1; k < 24; k++) total += term *= quarter_square / (k * k);
    return total;
}

/* `memory` has resampler_floats. */
static void design_filters(resampler *r, float *memory) {
    const double ratio = (double)r->hop / HOP_SAMPLES, cutoff = 0.92 / max_double(ratio, 1);
    r->filters = memory;
    r->known = memory + r->taps * HOP_SAMPLES;
    for (int output = 0; output < HOP_SAMPLES; output++) {
        float *filter = r->filters + output * r->taps;
        double total = 0;
        for (int tap = 0; tap < r->taps; tap++) {
            double distance = first_tap(r, output) + tap - (output * ratio + r->reach);
            double angle = PI * distance * cutoff;
            total += filter[tap] =
                (float)(kaiser(distance / r->reach) * (angle != 0 ? sin(angle) / angle : 1));
        }
        for (int tap = 0; tap < r->taps; tap++) filter[tap] = (float)(filter[tap] / total);
    }
}

static void reset_resampler(resampler *r) {
    memset(r->known, 0, known_samples(r) * sizeof(float));
    for (int n = 0; n <= OFFSET_FRAMES; n++) r->means[n] = r->swings[n] = r->counts[n] = 0;
}

/* By its bits, since -ffast-math removes any comparison that asks. */
static int is_nan(float value) { return (bits_of_float(value) & 0x7fffffff) > 0x7f800000; }

/* A frame without NaN, samples beyond 16 bits, and samples beyond full scale that stand 30 dB above it. */
static void make_playable(float *restrict out, const float *restrict frame, int count) {
    for (int n = 0; n < count; n++) { /* capped, so that sums stay finite */
        int32_t size = (int32_t)(bits_of_float(frame[n]) & 0x7fffffff);
        out[n] = float_of_bits(size < 0x7f800000 ? (uint32_t)min_int(size, 0x70000000) : 0);
    }
    const float *last = out + count - 32; /* an attack at the very end is known by its neighbours */
    float limit =
        max_float(sum_of_row(out, count) * 32 / (float)count, sum_of_row(last, 32) - max_of_row(last, 32));
    const uint32_t most = bits_of_float(min_float(max_float(limit, 1), 32768));
    float before = 0; /* takes a glitch's place, since a zero in a loud sound would click */
    for (int n = 0; n < count; n++) {
        const uint32_t bits = bits_of_float(frame[n]), size = bits & 0x7fffffff;
        const float kept = float_of_bits(size <= most ? bits : 0);
        out[n] = size > most && size < 0x7f800000 ? before : kept;
        before = kept;
    }
}

static void append(float *history, float newest) {
    memmove(history, history + 1, OFFSET_FRAMES * sizeof(float));
    history[OFFSET_FRAMES] = newest;
}

/* The mean of the recent frames, in so far as it exceeds their swing, at the frame's start or at its end. */
static float offset_at(const resampler *r, int is_end) {
    float mean = 0, swing = 0, count = 0;
    for (int n = 0; n <= OFFSET_FRAMES; n++) {
        float weight = is_end || n < OFFSET_FRAMES ? (float)(n + !is_end) / OFFSET_FRAMES : 1e-5f;
        mean += weight * r->means[n], swing += weight * r->swings[n], count += weight * r->counts[n];
    }
    const float doubt = swing / max_float(count * count, 1);
    return (mean - min_float(max_float(mean, -doubt), doubt)) / count;
}

static void remove_offset(resampler *r, float *frame) {
    const int hop = r->hop;
    append(r->means, sum_of_row(frame, hop) / (float)hop);
    append(r->swings, max_of_row(frame, hop) - min_of_row(frame, hop));
    append(r->counts, 1);
    const float start = offset_at(r, 0), slope = (offset_at(r, 1) - start) / (float)hop;
    for (int n = 0; n < hop; n++) frame[n] -= start + slope * (float)(n + 1);
}

static void resample(resampler *r, float *out, const float *frame) {
    float *fresh = r->known + 2 * r->reach;
    make_playable(fresh, frame, r->hop);
    remove_offset(r, fresh);
    if (!r->reach) {
        memcpy(out, fresh, HOP_SAMPLES * sizeof(float));
        return;
    }
    for (int output = 0; output < HOP_SAMPLES; output++) {
        out[output] = dot(r->filters + output * r->taps, r->known + first_tap(r, output), r->taps);
    }
    memmove(r->known, r->known + r->hop, (size_t)(2 * r->reach) * sizeof(float));
}
