/* Products are most of the work, so a build for any x86-64 also has them for AVX2, and chooses as it runs. */

#define TARGET
#define OWN(name) name##_as_built
#include "products.c"
#undef OWN
#undef TARGET

#if LANES == 4 && defined(__x86_64__)
#define DISPATCHES
#include <cpuid.h>

#undef LANES
#define LANES 8
typedef float wide_lanes __attribute__((vector_size(4 * LANES)));
#define lanes wide_lanes
#define TARGET __attribute__((target("avx2,fma,f16c")))
#define OWN(name) name##_with_avx2
#include "products.c"
#undef lanes
#undef LANES
#define LANES 4
#endif

/* Asked of the processor itself, since a compiler's own answer is kept in global state. */
APART int can_use_avx2(void) {
#ifdef DISPATCHES
    const unsigned wanted = bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & wanted) != wanted) return 0;
    __asm__ __volatile__("xgetbv" : "=a"(a), "=d"(d) : "c"(0)); /* the registers that the system saves */
    return (a & 6) == 6 && __get_cpuid_count(7, 0, &a, &b, &c, &d) && b & bit_AVX2;
#else
    return 0;
#endif
}

INLINE void multiply(float *out, const float *left, int row_step, int step, const void *right, int right_step,
                     const int32_t *spans, int rows, int columns, int are_halves, int uses_avx2) {
#ifdef DISPATCHES
    if (uses_avx2) {
        multiply_with_avx2(out, left, row_step, step, right, right_step, spans, rows, columns, are_halves);
        return;
    }
#endif
    (void)uses_avx2;
    multiply_as_built(out, left, row_step, step, right, right_step, spans, rows, columns, are_halves);
}
