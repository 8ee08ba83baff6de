/* Matrix products for one set of instructions. dispatch.c defines TARGET, and OWN for the names. */

/* Without an instruction for it, a half's bits move to a float's places, and 2^112 mends the exponent. */
TARGET INLINE lanes OWN(load_halves)(const uint16_t *from) {
#if LANES == 8 && (defined(__F16C__) || defined(DISPATCHES))
    return _mm256_cvtph_ps(_mm_loadu_si128((const __m128i *)from));
#elif LANES == 4 && defined(__aarch64__)
    return vcvt_f32_f16(vreinterpret_f16_u16(vld1_u16(from)));
#elif LANES == 4 && defined(__SSE2__) /* as below, which GCC 12 would do lane by lane */
    const __m128i high = _mm_unpacklo_epi16(_mm_setzero_si128(), _mm_loadl_epi64((const __m128i *)from));
    return (lanes)_mm_and_si128(_mm_srai_epi32(high, 3), _mm_set1_epi32(~0x70000000)) * 0x1p112f;
#elif LANES > 1
    typedef int16_t narrow __attribute__((vector_size(2 * LANES)));
    typedef uint32_t wide __attribute__((vector_size(4 * LANES)));
    narrow halves;
    memcpy(&halves, from, sizeof halves);
    return (lanes)(__builtin_convertvector(halves, wide) << 13 & 0x8fffe000) * 0x1p112f;
#else
    return float_of_bits((uint32_t)(*from & 0x8000) << 16 | (uint32_t)(*from & 0x7fff) << 13) * 0x1p112f;
#endif
}

TARGET INLINE lanes OWN(load_weights)(const void *weights, ptrdiff_t at, int are_halves) {
    if (are_halves) return OWN(load_halves)((const uint16_t *)weights + at);
    lanes loaded;
    memcpy(&loaded, (const float *)weights + at, sizeof loaded);
    return loaded;
}

TARGET INLINE void OWN(store_pair)(float *out, lanes first, lanes second, int room, int are_halves) {
    const float scale = are_halves ? 1.0f / HALF_SCALE : 1;
    lanes pair[2] = {first * scale, second * scale};
    if (room >= 2 * LANES) {
        memcpy(out, &pair[0], sizeof(lanes));
        memcpy(out + LANES, &pair[1], sizeof(lanes));
    } else {
        memcpy(out, pair, (size_t)room * sizeof(float));
    }
}

/* A contiguous `out` of [rows, columns] is `left` times `right`, two vectors of columns at a time.
 *
 * `spans` has for each panel of `right` the first of its rows that is kept, how many are, and where they
 * start. Eight running totals hide the latency of an addition: those of four rows, or four of one row. */
TARGET INLINE void OWN(product)(float *out, const float *left, ptrdiff_t row_step, ptrdiff_t step,
                                const void *right, ptrdiff_t right_step, const int32_t *spans, int rows,
                                int columns, int are_halves) {
    const lanes zero = {0};
    for (int column = 0; column < columns; column += 2 * LANES) {
        const int32_t *span = spans + 3 * (column / PANEL_COLUMNS);
        const ptrdiff_t depth = span[1], start = span[2] + column % PANEL_COLUMNS;
        const int room = columns - column;
#define WEIGHTS(k, side) OWN(load_weights)(right, start + (k) * right_step + (side) * LANES, are_halves)
        for (int row = 0; row + 4 <= rows; row += 4) {
            const float *in = left + row * row_step + span[0] * step;
            float *to = out + row * columns + column;
            lanes a0 = zero, a1 = zero, b0 = zero, b1 = zero, c0 = zero, c1 = zero, d0 = zero, d1 = zero;
            for (ptrdiff_t k = 0; k < depth; k++) {
                const lanes w0 = WEIGHTS(k, 0), w1 = WEIGHTS(k, 1);
                const float a = in[k * step], b = in[k * step + row_step];
                const float c = in[k * step + 2 * row_step], d = in[k * step + 3 * row_step];
                a0 += w0 * a, a1 += w1 * a, b0 += w0 * b, b1 += w1 * b;
                c0 += w0 * c, c1 += w1 * c, d0 += w0 * d, d1 += w1 * d;
            }
            OWN(store_pair)(to, a0, a1, room, are_halves);
            OWN(store_pair)(to + columns, b0, b1, room, are_halves);
            OWN(store_pair)(to + 2 * columns, c0, c1, room, are_halves);
            OWN(store_pair)(to + 3 * columns, d0, d1, room, are_halves);
        }
        for (int row = rows - rows % 4; row < rows; row++) {
            const float *in = left + row * row_step + span[0] * step;
            lanes a0 = zero, a1 = zero, b0 = zero, b1 = zero, c0 = zero, c1 = zero, d0 = zero, d1 = zero;
            ptrdiff_t k = 0;
#define ADD(one, other, k) one += WEIGHTS(k, 0) * in[(k) * step], other += WEIGHTS(k, 1) * in[(k) * step]
            for (; k + 4 <= depth; k += 4) {
                ADD(a0, a1, k), ADD(b0, b1, k + 1), ADD(c0, c1, k + 2), ADD(d0, d1, k + 3);
            }
            for (; k < depth; k++) ADD(a0, a1, k);
            float *to = out + row * columns + column;
            OWN(store_pair)(to, a0 + b0 + c0 + d0, a1 + b1 + c1 + d1, room, are_halves);
        }
#undef ADD
#undef WEIGHTS
    }
}

TARGET APART void OWN(multiply)(float *out, const float *left, int row_step, int step, const void *right,
                                int right_step, const int32_t *spans, int rows, int columns, int are_halves) {
    if (are_halves) {
        OWN(product)(out, left, row_step, step, right, right_step, spans, rows, columns, 1);
    } else {
        OWN(product)(out, left, row_step, step, right, right_step, spans, rows, columns, 0);
    }
}
