/* Which builds of the kernels this processor runs. */
#include "oi.h"

extern const oi_kernels oi_kernels_baseline, oi_kernels_avx2, oi_kernels_avx512;

const oi_kernels *oi_supported(int i)
{
#if defined(__x86_64__)
    __builtin_cpu_init();
    int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    int avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")
        && __builtin_cpu_supports("avx512vl");
    if (avx512 && i-- == 0) return &oi_kernels_avx512;
    if (avx2 && i-- == 0) return &oi_kernels_avx2;
#endif
    return i == 0 ? &oi_kernels_baseline : NULL;
}
