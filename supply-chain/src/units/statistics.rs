//! The normal distribution.

/// The number of deviations that a normal value stays below with this chance, from a half up.
pub fn normal_quantile(chance: f64) -> f64 {
    let (mut low, mut high) = (0.0, 10.0);
    for _ in 0..60 {
        let middle = f64::midpoint(low, high);
        let above = libm::erfc(middle * std::f64::consts::FRAC_1_SQRT_2) / 2.0;
        *(if above > 1.0 - chance { &mut low } else { &mut high }) = middle;
    }
    low
}
