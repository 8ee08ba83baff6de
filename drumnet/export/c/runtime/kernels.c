/* What the generated loops call. All of it is C99; GCC's and Clang's vectors are used where they exist. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && !defined(__clang__)
/* Nothing here reads the floating-point flags, for whose sake GCC would keep comparisons out of vectors. */
#pragma GCC optimize("no-trapping-math")
#endif

#if defined(__GNUC__) && !defined(DRUMNET_PLAIN_C)
#define INLINE static inline __attribute__((always_inline, unused))
#define APART static __attribute__((noinline, unused))
#ifdef __AVX__
#define LANES 8
#else
#define LANES 4
#endif
typedef float lanes __attribute__((vector_size(4 * LANES)));
#else
#define INLINE static inline
#define APART static inline
#define LANES 1
typedef float lanes;
#endif

#if LANES > 1 && defined(__SSE2__)
#include <immintrin.h>
#elif LANES == 4 && defined(__aarch64__)
#include <arm_neon.h>
#endif

/* Single numbers */

INLINE float float_of_bits(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE uint32_t bits_of_float(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Where the first argument of max or min is NaN, they give the second. */
#define ARITHMETIC(name, type)                                       \
    INLINE type max_##name(type a, type b) { return a > b ? a : b; } \
    INLINE type min_##name(type a, type b) { return a < b ? a : b; } \
    INLINE type square_##name(type a) { return a * a; }
ARITHMETIC(float, float)
ARITHMETIC(double, double)
ARITHMETIC(int, int32_t)

INLINE float floor_quotient_float(float a, float b) { return floorf(a / b); }
INLINE float trunc_quotient_float(float a, float b) { return truncf(a / b); }
INLINE double floor_quotient_double(double a, double b) { return floor(a / b); }
INLINE double trunc_quotient_double(double a, double b) { return trunc(a / b); }
INLINE int32_t trunc_quotient_int(int32_t a, int32_t b) { return b ? a / b : 0; }
INLINE int32_t floor_quotient_int(int32_t a, int32_t b) {
    return b ? a / b - (a % b && (a < 0) != (b < 0)) : 0;
}

/* Whatever a model computes, no conversion is undefined and no index leaves its array. */
INLINE int32_t to_int(double value) { return (int32_t)min_double(max_double(value, -INT32_MAX), INT32_MAX); }
INLINE int32_t in_range(int32_t index, int32_t count) { return min_int(max_int(index, 0), count - 1); }

/* These four have no branch and no call, so loops over them are vectorised. They are good to six digits. */

INLINE float fast_exp(float x) {
    float bounded = min_float(max_float(x, -87.0f), 88.0f);
    int32_t exponent = (int32_t)(bounded * 1.44269504f + 127.5f);
    float octaves = (float)(exponent - 127);
    float r = bounded - octaves * 0.693359375f + octaves * 2.12194440e-4f; /* log(2) in two parts */
    float series = 1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720)));
    uint32_t scale = (uint32_t)exponent << 23 & -(uint32_t)(x >= -87.0f);
    return (1 + r * (1 + r * (0.5f + r * series))) * float_of_bits(scale);
}

/* Of zero, it is -88. */
INLINE float fast_log(float x) {
    const uint32_t one = 0x3f800000, root_half = 0x3f3504f3;
    uint32_t shifted = bits_of_float(x) + (one - root_half);
    float mantissa = float_of_bits((shifted & 0x007fffff) + root_half);
    float s = (mantissa - 1) / (mantissa + 1), z = s * s;
    float series = 2 + z * (2.0f / 3 + z * (2.0f / 5 + z * (2.0f / 7 + z * (2.0f / 9))));
    return (float)((int32_t)(shifted >> 23) - 127) * 0.693147181f + s * series;
}

INLINE float fast_log1p(float x) {
    float rounded = 1 + x;
    return fast_log(rounded) + (x - (rounded - 1)) / max_float(rounded, 0.5f);
}

INLINE float fast_tanh(float x) {
    float z = x * x, far_out = 1 - 2 / (fast_exp(2 * x) + 1); /* which cancels near zero */
    float near_zero = x * (1 + z * (-1.0f / 3 + z * (2.0f / 15 + z * (-17.0f / 315 + z * (62.0f / 2835)))));
    return z < 0.1f ? near_zero : far_out;
}

/* Rows */

#define PARTIALS 8

INLINE lanes load_floats(const float *from) {
    lanes loaded;
    memcpy(&loaded, from, sizeof loaded);
    return loaded;
}

/* A compiler may not reorder one running total, but it keeps eight in a vector. */
#define REDUCTION(name, first, combine)                                                \
    APART float name##_of_row(const float *row, int count) {                           \
        float partial[PARTIALS], result = first;                                       \
        int n = 0;                                                                     \
        for (int k = 0; k < PARTIALS; k++) partial[k] = first;                         \
        for (; n + PARTIALS <= count; n += PARTIALS) {                                 \
            for (int k = 0; k < PARTIALS; k++) partial[k] = combine(partial[k], row[n + k]); \
        }                                                                              \
        for (int k = 0; k < PARTIALS; k++) result = combine(result, partial[k]);       \
        for (; n < count; n++) result = combine(result, row[n]);                       \
        return result;                                                                 \
    }
#define PLUS(a, b) ((a) + (b))
REDUCTION(sum, 0, PLUS)
REDUCTION(max, row[0], max_float)
REDUCTION(min, row[0], min_float)

/* `count` is a multiple of PARTIALS. */
INLINE float dot(const float *a, const float *b, int count) {
    lanes totals = {0};
    float each[LANES], total = 0;
    for (int n = 0; n < count; n += LANES) totals += load_floats(a + n) * load_floats(b + n);
    memcpy(each, &totals, sizeof each);
    for (int k = 0; k < LANES; k++) total += each[k];
    return total;
}

/* The k greatest of a row, or with a `sign` of -1 the least. Of equals, the first comes first. */
APART void top_k(float *values, int value_step, int32_t *indices, int index_step, const float *row, int step,
                 int count, int k, float sign) {
    for (int n = 0; n < count; n++) {
        float value = row[n * step];
        int place = min_int(n, k);
        for (; place > 0 && sign * value > sign * values[(place - 1) * value_step]; place--) {
            if (place == k) continue;
            values[place * value_step] = values[(place - 1) * value_step];
            indices[place * index_step] = indices[(place - 1) * index_step];
        }
        if (place == k) continue;
        values[place * value_step] = value;
        indices[place * index_step] = n;
    }
}

/* Each channel of an image at the pixel (x, y). Outside the image are zeros. */
INLINE void sample_bilinear(float *restrict out, int out_step, const float *restrict image, int channel_step,
                            int row_step, int column_step, int channels, int height, int width, float x,
                            float y) {
    x = min_float(max_float(x, -1), (float)width);
    y = min_float(max_float(y, -1), (float)height);
    int left = (int)(x + 1) - 1, top = (int)(y + 1) - 1;
    float east = x - (float)left, south = y - (float)top;
    for (int channel = 0; channel < channels; channel++) out[channel * out_step] = 0;
    for (int row = max_int(top, 0); row < min_int(top + 2, height); row++) {
        float share = row == top ? 1 - south : south;
        float west_weight = left >= 0 && left < width ? share * (1 - east) : 0;
        float east_weight = left + 1 < width ? share * east : 0;
        const float *west_pixel = image + row * row_step + in_range(left, width) * column_step;
        const float *east_pixel = image + row * row_step + in_range(left + 1, width) * column_step;
        for (int channel = 0; channel < channels; channel++) {
            int at = channel * channel_step;
            out[channel * out_step] += west_pixel[at] * west_weight + east_pixel[at] * east_weight;
        }
    }
}

/* The Fourier transform */

/* One stage of Pease's FFT, in which all stages have the same form. Real parts come before imaginary ones. */
APART void butterflies(float *restrict real, float *restrict imaginary, const float *restrict in,
                       const float *restrict waves, int pairs) {
    for (int n = 0; n < pairs; n++) {
        float a_real = in[n], b_real = in[pairs + n];
        float a_imaginary = in[2 * pairs + n], b_imaginary = in[3 * pairs + n];
        float cosine = waves[n], sine = waves[pairs + n];
        real[2 * n] = a_real + b_real;
        real[2 * n + 1] = (a_real - b_real) * cosine - (a_imaginary - b_imaginary) * sine;
        imaginary[2 * n] = a_imaginary + b_imaginary;
        imaginary[2 * n + 1] = (a_real - b_real) * sine + (a_imaginary - b_imaginary) * cosine;
    }
}

/* From the spectrum of `even + i * odd` samples to that of the signal. Bin `half` repeats bin 0. */
APART void untangle(float *restrict spectrum, const float *restrict real, const float *restrict imaginary,
                    const float *restrict waves, int half) {
    for (int n = 0; n < half; n++) {
        float even_real = real[n] + real[half - n], even_imaginary = imaginary[n] - imaginary[half - n];
        float odd_real = imaginary[n] + imaginary[half - n], odd_imaginary = real[half - n] - real[n];
        spectrum[2 * n] = (even_real + odd_real * waves[n] - odd_imaginary * waves[half + n]) / 2;
        spectrum[2 * n + 1] = (even_imaginary + odd_real * waves[half + n] + odd_imaginary * waves[n]) / 2;
    }
    spectrum[2 * half] = real[0] - imaginary[0];
    spectrum[2 * half + 1] = 0;
}

/* The `half + 1` bins of `2 * half` real samples, by a complex FFT of half that length.
 *
 * `waves` has the cosines and sines of each stage, and then those of `untangle`. `order` has each bin's
 * number with its bits reversed. `scratch` has room for `4 * half + 2` floats. */
APART void real_fft(float *spectrum, float *scratch, const float *restrict samples, const float *waves,
                    const int32_t *order, int half) {
    int stages = 0;
    while (1 << stages < half) stages++;
    float *in = scratch + (stages % 2 ? 2 * half : 0), *out = scratch + (stages % 2 ? 0 : 2 * half);
    for (int n = 0; n < half; n++) {
        in[n] = samples[2 * n];
        in[half + n] = samples[2 * n + 1];
    }
    for (int stage = 0; stage < stages; stage++, waves += half) {
        float *done = out;
        butterflies(out, out + half, in, waves, half / 2);
        out = in;
        in = done;
    }
    for (int n = 0; n <= half; n++) {
        out[n] = in[order[n]];
        out[half + 1 + n] = in[half + order[n]];
    }
    untangle(spectrum, out, out + half + 1, waves, half);
}
