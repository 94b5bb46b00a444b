//! Vector instructions, chosen at run time. Every operation gives the same result without them.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
#[cfg(target_arch = "x86_64")]
use std::mem::transmute;

use wide::{i16x16, u8x32};

/// Proof of which vector instructions the CPU has, with operations that use them. The default value claims
/// none, and so selects the portable code.
#[derive(Clone, Copy, Default)]
pub(crate) struct Vectors {
    #[cfg(target_arch = "x86_64")]
    avx2: bool,
}

/// Runs the closure compiled for AVX2 and BMI2 if the CPU has them. Only code that is inlined into the
/// closure gains. Setting the environment variable `SLPZ_PORTABLE` forces the portable code.
///
/// `with_vectors` is a macro so that a profile shows each use under the name of the function around it.
macro_rules! with_vectors {
    (|$vectors:pat_param| $work:expr) => {{
        #[inline(always)]
        fn dispatch<R>(work: impl FnOnce($crate::runtime::machine::Vectors) -> R) -> R {
            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
                fn avx2<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                if let Some(vectors) = $crate::runtime::machine::Vectors::avx2() {
                    // SAFETY: `Vectors::avx2` saw every feature that the function enables.
                    #[allow(unsafe_code)]
                    return unsafe {
                        avx2(
                            #[inline(always)]
                            || work(vectors),
                        )
                    };
                }
            }
            work(Default::default())
        }
        dispatch(
            #[inline(always)]
            |$vectors| $work,
        )
    }};
}
pub(crate) use with_vectors;

#[cfg(target_arch = "x86_64")]
static HAS_AVX2: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
    std::env::var_os("SLPZ_PORTABLE").is_none()
        && is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
});

/// If `$vectors` says that the CPU has AVX2, returns from the enclosing function with the result of `$code`,
/// in which the named 32-byte values are AVX2 registers. Otherwise it does nothing.
macro_rules! return_with_avx2 {
    ($vectors:ident, $($value:ident),+ => $code:expr) => {
        #[cfg(target_arch = "x86_64")]
        if $vectors.avx2 {
            // SAFETY: the flag is set only where the CPU has AVX2, and `$code` touches no memory.
            // The values are plain integers, for which every bit pattern is valid.
            #[allow(clippy::missing_transmute_annotations)]
            return unsafe {
                $(let $value: __m256i = transmute($value);)+
                $code
            };
        }
    };
}

impl Vectors {
    /// A value that selects AVX2. `None` if the CPU lacks a feature that [`with_vectors`] compiles for, or if
    /// `SLPZ_PORTABLE` is set.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(crate) fn avx2() -> Option<Vectors> {
        HAS_AVX2.then_some(Vectors { avx2: true })
    }

    /// Each byte times `FACTOR`, which is 1 or more, wrapping.
    #[inline(always)]
    pub(crate) fn times<const FACTOR: u8>(self, bytes: u8x32) -> u8x32 {
        let mut product = bytes;
        for bit in (0..FACTOR.ilog2()).rev() {
            product = self.add(product, product);
            if FACTOR >> bit & 1 == 1 {
                product = self.add(product, bytes);
            }
        }
        product
    }

    /// Adds each byte of `a` to the byte at the same index of `b`, wrapping. This method and [`Vectors::xor`]
    /// exist because the operators `+` and `^` would use only half of an AVX2 register.
    #[inline(always)]
    fn add(self, a: u8x32, b: u8x32) -> u8x32 {
        return_with_avx2!(self, a, b => transmute(_mm256_add_epi8(a, b)));
        a + b
    }

    #[inline(always)]
    pub(crate) fn xor(self, a: u8x32, b: u8x32) -> u8x32 {
        return_with_avx2!(self, a, b => transmute(_mm256_xor_si256(a, b)));
        a ^ b
    }

    /// Moves each of the `entries` towards its target, the number at the same index of `floor + lift`. Entry
    /// 0 is the rate: each entry moves by `entries[0] / 32768` of its distance, rounded.
    #[inline(always)]
    pub(crate) fn approach(self, entries: i16x16, floor: i16x16, lift: i16x16) -> i16x16 {
        return_with_avx2!(self, entries, floor, lift => {
            let rate = _mm256_broadcastw_epi16(_mm256_castsi256_si128(entries));
            let way = _mm256_add_epi16(_mm256_sub_epi16(floor, entries), lift);
            transmute(_mm256_add_epi16(entries, _mm256_mulhrs_epi16(way, rate)))
        });
        entries + (floor - entries + lift).mul_scale_round(i16x16::splat(entries.as_array()[0]))
    }

    /// The average of each entry of `a` and the entry at the same index of `b`, rounded up, except that entry
    /// 0 of the result is 0. No entry may be negative.
    #[inline(always)]
    pub(crate) fn average_past_first(self, a: i16x16, b: i16x16) -> i16x16 {
        let kept =
            i16x16::from_array([0, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1]);
        return_with_avx2!(self, a, b, kept => transmute(_mm256_and_si256(_mm256_avg_epu16(a, b), kept)));
        ((a | b) - ((a ^ b) >> 1u32)) & kept
    }

    /// Returns how many `entries` are greater than `limit`, and a vector that has the value `mark` at the
    /// indices of those entries and 0 at the others.
    #[inline(always)]
    pub(crate) fn mark_over(self, entries: i16x16, limit: i16, mark: i16) -> (usize, i16x16) {
        return_with_avx2!(self, entries => {
            let over = _mm256_cmpgt_epi16(entries, _mm256_set1_epi16(limit));
            let count = _mm256_movemask_epi8(over).count_ones() as usize / 2;
            (count, transmute(_mm256_and_si256(over, _mm256_set1_epi16(mark))))
        });
        let over = entries.simd_gt(i16x16::splat(limit));
        (over.to_bitmask().count_ones() as usize, over & i16x16::splat(mark))
    }
}
