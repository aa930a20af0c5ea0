//! Random streams that give the same numbers on every platform.
//!
//! The samplers are written here, on `libm`, because those of `rand_distr` switch to the platform's
//! maths library as soon as any crate in the build enables a feature of `num-traits`.

use std::hash::Hasher;
use std::sync::LazyLock;

use libm::{exp, lgamma, log, pow};
use rand_core::RngCore;
use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};
use siphasher::sip128::{Hasher128, SipHasher13};

/// What sets the random numbers of one run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seed {
    /// The user's seed.
    pub seed: u64,
    /// Which replication this is, from 0.
    pub replication: u64,
}

impl Seed {
    /// The stream for a key, such as an owner's name and a purpose. Other keys do not affect it.
    pub fn stream(self, key: &[&str]) -> Stream {
        let mut hasher = SipHasher13::new_with_keys(self.seed, self.replication);
        for part in key {
            hasher.write(&(part.len() as u64).to_le_bytes());
            hasher.write(part.as_bytes());
        }
        Stream(Pcg64Mcg::new(hasher.finish128().as_u128()))
    }
}

/// A sequence of random numbers. It is part of its owner's saved state.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stream(Pcg64Mcg);

const LAYERS: usize = 256;
/// Where the tail begins in Marsaglia and Tsang's ziggurat of 256 layers under `exp(-x)`.
const TAIL: f64 = 7.697_117_470_131_05;

/// The right edge of each layer, from the widest to the top.
static EDGES: LazyLock<[f64; LAYERS + 1]> = LazyLock::new(|| {
    let area = (TAIL + 1.0) * exp(-TAIL);
    let mut edges = [0.0; LAYERS + 1];
    edges[..2].copy_from_slice(&[TAIL + 1.0, TAIL]);
    for layer in 2..LAYERS {
        edges[layer] = -log(exp(-edges[layer - 1]) + area / edges[layer - 1]);
    }
    edges
});

#[inline]
fn fraction(bits: u64) -> f64 {
    (bits >> 11) as i64 as f64 / (1u64 << 53) as f64
}

impl Stream {
    /// Uniform from 0 up to, not including, 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        fraction(self.0.next_u64())
    }

    /// A whole number from 0 up to, not including, `count`.
    #[inline]
    pub fn below(&mut self, count: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(count)) >> 64) as u64
    }

    /// Exponential with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        let bits = self.0.next_u64();
        let (edges, layer) = (&*EDGES, bits as usize % LAYERS);
        let x = fraction(bits) * edges[layer];
        if x < edges[layer + 1] { x } else { self.exponential_fringe(layer, x) }
    }

    #[cold]
    fn exponential_fringe(&mut self, layer: usize, x: f64) -> f64 {
        if layer == 0 {
            return TAIL + self.exponential();
        }
        let (low, high) = (exp(-EDGES[layer]), exp(-EDGES[layer + 1]));
        if low + self.uniform() * (high - low) < exp(-x) { x } else { self.exponential() }
    }

    /// Normal with mean 0 and deviation 1, by the polar method.
    pub fn normal(&mut self) -> f64 {
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                return x * (-2.0 * log(square) / square).sqrt();
            }
        }
    }

    /// Gamma with this shape and scale 1, by Marsaglia and Tsang's method.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        if !shape.is_finite() || shape <= 0.0 {
            crate::fail(format_args!("a gamma distribution cannot have the shape {shape}"));
        }
        if shape < 1.0 {
            return self.gamma(shape + 1.0) * pow(1.0 - self.uniform(), 1.0 / shape);
        }
        let d = shape - 1.0 / 3.0;
        loop {
            let x = self.normal();
            let root = 1.0 + x / (9.0 * d).sqrt();
            let v = root * root * root;
            if v > 0.0 && -self.exponential() < 0.5 * x * x + d * (1.0 - v + log(v)) {
                return d * v;
            }
        }
    }

    /// Poisson with this mean: by counting arrivals below 10, by Hörmann's rejection above.
    pub fn poisson(&mut self, mean: f64) -> f64 {
        if !mean.is_finite() {
            crate::fail(format_args!("a Poisson distribution cannot have the mean {mean}"));
        }
        if mean < 10.0 {
            let (mut count, mut clock) = (0.0, self.exponential());
            while clock < mean {
                count += 1.0;
                clock += self.exponential();
            }
            return count;
        }
        let b = 0.931 + 2.53 * mean.sqrt();
        let a = -0.059 + 0.02483 * b;
        loop {
            let (u, v) = (self.uniform() - 0.5, self.uniform());
            let margin = 0.5 - u.abs();
            let count = ((2.0 * a / margin + b) * u + mean + 0.43).floor();
            if margin >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2.0) {
                return count;
            }
            if count < 0.0 || (margin < 0.013 && v > margin) {
                continue;
            }
            let hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b);
            if log(hat) <= count * log(mean) - mean - lgamma(count + 1.0) {
                return count;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DRAWS: usize = 200_000;

    fn sample(mut draw: impl FnMut(&mut Stream) -> f64) -> Vec<f64> {
        let mut stream = Seed::default().stream(&["test"]);
        (0..DRAWS).map(|_| draw(&mut stream)).collect()
    }

    #[test]
    fn samplers_have_the_moments_of_theory() {
        let cases = [
            (sample(Stream::uniform), 0.5, 1.0 / 12.0),
            (sample(Stream::exponential), 1.0, 1.0),
            (sample(Stream::normal), 0.0, 1.0),
            (sample(|s| s.gamma(0.4)), 0.4, 0.4),
            (sample(|s| s.gamma(7.5)), 7.5, 7.5),
            (sample(|s| s.poisson(2.5)), 2.5, 2.5),
            (sample(|s| s.poisson(10.0)), 10.0, 10.0),
            (sample(|s| s.poisson(5000.0)), 5000.0, 5000.0),
        ];
        for (draws, mean, variance) in cases {
            let seen = draws.iter().sum::<f64>() / DRAWS as f64;
            let spread = draws.iter().map(|x| (x - seen) * (x - seen)).sum::<f64>() / DRAWS as f64;
            assert!(
                (seen - mean).abs() < 4.0 * (variance / DRAWS as f64).sqrt(),
                "mean {seen} for {mean}"
            );
            assert!((spread / variance - 1.0).abs() < 0.04, "variance {spread} for {variance}");
        }
    }

    #[test]
    fn the_ziggurat_follows_the_exponential_curve_into_its_tail() {
        let draws = sample(Stream::exponential);
        for x in [0.01, 0.05, 0.5, 2.0, 5.0, 7.0, 8.0] {
            let expected = exp(-x) * DRAWS as f64;
            let seen = draws.iter().filter(|&&draw| draw > x).count() as f64;
            assert!(
                (seen - expected).abs() < 4.0 * (expected * (1.0 - exp(-x))).sqrt(),
                "{seen} above {x}"
            );
        }
    }

    #[test]
    fn every_part_of_the_key_matters() {
        let seed = Seed { seed: 1, replication: 0 };
        let first = seed.stream(&["ab", "c"]);
        assert_eq!(first, seed.stream(&["ab", "c"]));
        assert_ne!(first, seed.stream(&["a", "bc"]));
        assert_ne!(first, Seed { seed: 2, ..seed }.stream(&["ab", "c"]));
        assert_ne!(first, Seed { replication: 1, ..seed }.stream(&["ab", "c"]));
    }
}
