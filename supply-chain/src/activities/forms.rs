//! Compiles an activity once for each set of features, so that a model pays for none that it does not use.
//!
//! An activity's type has the parameter `USES`, with a bit for each group of features. Its code asks
//! `Self::HOURS && …`, which the compiler drops from the forms without that bit. All forms save
//! the same fields, since a what-if may take over the state of another form.

/// The form with every feature.
pub(crate) const ALL: u8 = u8::MAX;

/// Declares an activity's groups of features, each with the test of whether a model uses it, and
/// defines `build`, which makes a model in the form that it needs.
///
/// The first four groups have a form for each of their combinations. Each further one would double
/// the code, so those share [`ALL`]: put there what is rare, or slow in itself.
macro_rules! forms {
    ($model:ident($spec:ident: $description:ty, $seed:ident) {
        $($(#[doc = $about:literal])+ $group:ident = $is_used:expr;)+
    }) => {
        #[allow(clippy::upper_case_acronyms, reason = "they are the names of the constants")]
        enum Bit {
            $($group,)+
        }

        impl<const USES: u8> $model<USES> {
            $($(#[doc = $about])+ const $group: bool = USES & 1 << Bit::$group as u8 != 0;)+
        }

        /// The bits of the groups that a model uses. Its schedules must have been unfolded.
        pub(crate) fn uses($spec: &$description, $seed: Seed) -> u8 {
            0 $(| u8::from($is_used) << Bit::$group as u8)+
        }

        pub(crate) fn build(mut spec: $description, seed: Seed) -> Box<dyn hosting::Component<Message>> {
            spec.unfold(seed);
            $crate::activities::forms::forms!(@choose $model, spec, seed, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
        }
    };
    (@choose $model:ident, $spec:ident, $seed:ident, $($form:literal)+) => {
        match uses(&$spec, $seed) {
            $($form => hosting::host($model::<$form>::new($spec, $seed)),)+
            _ => hosting::host($model::<{ $crate::activities::forms::ALL }>::new($spec, $seed)),
        }
    };
}

pub(super) use forms;
