//! Arithmetic for Rabin fingerprints: base 256, modulo a random 60-bit prime q.
//!
//! The fingerprint of s[0..k] is Σ s[j]·256^(j−k). Negative powers make a little-endian word eight
//! digits at once, and make appending it one Montgomery reduction, which divides by 2^64.

#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    prime: u64,
    /// q⁻¹ modulo 2^64.
    inverse: u64,
    word_weights: [u64; 3],
}

impl Field {
    pub fn random(draw: &mut impl FnMut() -> u64) -> Self {
        loop {
            let prime = (draw() >> 4) | (1 << 59) | 1;
            if is_prime(prime) {
                // Each Newton step doubles the number of correct low bits.
                let step = |x: u64| x.wrapping_mul(2u64.wrapping_sub(prime.wrapping_mul(x)));
                let inverse = (0..5).fold(prime, |x, _| step(x));
                let field = Self { prime, inverse, word_weights: [0; 3] };
                return Self {
                    word_weights: [8, 16, 24].map(|bytes| field.weight(bytes)),
                    ..field
                };
            }
        }
    }

    /// value / 2^64 modulo q, and below q if value < q·2^64.
    #[inline(always)]
    pub fn reduce(self, value: u128) -> u64 {
        let (difference, borrowed) = ((value >> 64) as u64).overflowing_sub(self.excess(value));
        difference.wrapping_add(if borrowed { self.prime } else { 0 })
    }

    /// As `reduce`, but quicker, and only below value / 2^64 + q.
    #[inline(always)]
    pub fn reduce_loosely(self, value: u128) -> u64 {
        (value >> 64) as u64 + self.prime - self.excess(value)
    }

    #[inline(always)]
    fn excess(self, value: u128) -> u64 {
        (product((value as u64).wrapping_mul(self.inverse), self.prime) >> 64) as u64
    }

    /// value / 256.
    #[inline(always)]
    pub fn shift_byte(self, value: u64) -> u64 {
        self.reduce(u128::from(value) << 56)
    }

    /// 256^−bytes.
    pub fn weight(self, bytes: u64) -> u64 {
        power(self.shift_byte(1), bytes, self.prime)
    }

    /// The weights of one, two and three words.
    #[inline(always)]
    pub fn word_weights(self) -> [u64; 3] {
        self.word_weights
    }

    /// `weight`, shifted by 0 to 7 bytes.
    pub fn within_word(self, weight: u64) -> [u64; 8] {
        std::array::from_fn(|bytes| match bytes {
            0 => weight,
            _ => self.reduce(u128::from(weight) << (64 - 8 * bytes)),
        })
    }

    /// value·2^64.
    pub fn times_word(self, value: u64) -> u64 {
        ((u128::from(value) << 64) % u128::from(self.prime)) as u64
    }

    pub fn negate(self, value: u64) -> u64 {
        self.prime - value
    }
}

#[inline(always)]
pub(super) fn product(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

fn multiply(a: u64, b: u64, modulus: u64) -> u64 {
    (product(a, b) % u128::from(modulus)) as u64
}

fn power(mut base: u64, mut exponent: u64, modulus: u64) -> u64 {
    let mut result = 1;
    while exponent > 0 {
        if exponent & 1 == 1 {
            result = multiply(result, base, modulus);
        }
        base = multiply(base, base, modulus);
        exponent >>= 1;
    }
    result
}

/// Miller–Rabin for an odd candidate above 37. The first twelve primes decide every 64-bit number.
fn is_prime(candidate: u64) -> bool {
    let twos = (candidate - 1).trailing_zeros();
    [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37].into_iter().all(|witness| {
        let first = power(witness, (candidate - 1) >> twos, candidate);
        let squares = std::iter::successors(Some(first), |&x| Some(multiply(x, x, candidate)));
        first == 1 || squares.take(twos as usize).any(|x| x == candidate - 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primality_agrees_with_trial_division() {
        for n in (39..20_000u64).step_by(2) {
            assert_eq!(is_prime(n), (2..).take_while(|d| d * d <= n).all(|d| n % d != 0), "{n}");
        }
        assert!(is_prime((1 << 61) - 1));
        assert!(!is_prime(3_825_123_056_546_413_051), "fools the first nine witnesses");
    }

    #[test]
    fn weights_are_inverse_powers_of_the_base() {
        let mut rng = fastrand::Rng::with_seed(1);
        let field = Field::random(&mut || rng.u64(..));
        for k in [0, 1, 8, 61, 1 << 33] {
            assert_eq!(multiply(field.weight(k), power(256, k, field.prime), field.prime), 1);
        }
    }
}
