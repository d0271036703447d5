// Tells which build of the kernel this processor can run. It is a library of its own, so that any build may be absent.

// 0: portable only, 1: also AVX2, 2: also AVX-512.
extern "C" __attribute__((visibility("default"))) int rcpsp_processor_level() {
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2")) return 0;
  return 1 + (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
              __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"));
#else
  return 0;
#endif
}

#if defined(RCPSP_LEVEL_AS_EXIT_CODE)  // for CMakeLists.txt
int main() { return rcpsp_processor_level(); }
#endif
