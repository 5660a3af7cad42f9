//! Lets the compiler use wide vectors in plain loops, on the processors that have them.

#[cfg(target_arch = "x86_64")]
static USE_AVX2: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
    is_x86_feature_detected!("avx2") && deltamon::kernel().is_ok_and(|name| name != "portable")
});

/// Runs `work`, compiled for AVX2 if the sketch's kernel is a vector one. The result is the same.
/// Only what is inlined into `work` gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if *USE_AVX2 {
        #[target_feature(enable = "avx2")]
        fn run<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        #[expect(unsafe_code, reason = "a function with a target feature")]
        // SAFETY: `USE_AVX2` is set only if the processor supports AVX2.
        return unsafe { run(work) };
    }
    work()
}
