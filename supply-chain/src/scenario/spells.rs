//! The spells that calendars, patterns and disruptions put on each part of the chain.

use hashbrown::HashMap;
use supplyline_models::Span;

use super::Draft;
use crate::schedule::{Schedule, Spell};
use crate::tables::*;
use crate::units::{DAY, Date, WEEK};

#[derive(Clone, Debug, Default)]
pub(crate) struct Spells {
    calendars: Vec<Vec<Spell>>,
    patterns: Vec<Vec<Spell>>,
    disruptions: Vec<(Disruption, Spell)>,
}

impl Spells {
    pub(super) fn new(draft: &Draft, settings: &Settings, names: &Directory) -> Self {
        let offset = settings.start.map_or(0, |start| {
            i64::from(start.weekday().to_monday_zero_offset()) * DAY.0 as i64
                + start.time().duration_since(jiff::civil::Time::midnight()).as_micros() as i64
        });
        let calendar =
            |id| calendar(draft.calendars.iter().filter(move |row| row.calendar.0 == id), offset);
        let mut patterns = vec![Vec::new(); names.patterns.len()];
        for row in draft.patterns.iter() {
            patterns[row.pattern].extend(Spell::periodic(
                row.from.0,
                row.to.0,
                row.repeat,
                row.factor.to_f64(),
            ));
        }
        let mut repeats = HashMap::<String, u32>::new();
        let disruption = |row: &Disruption| {
            let target = target_name(row, names);
            let repeat = repeats.entry(target.clone()).and_modify(|count| *count += 1).or_default();
            let (duration, gap, factor) =
                (row.duration.clone(), row.interval.clone(), row.factor.to_f64());
            (
                row.clone(),
                Spell {
                    key: format!("{repeat} {target}"),
                    start: row.start.map(Date::time),
                    duration,
                    gap,
                    factor,
                },
            )
        };
        Self {
            calendars: (0..names.calendars.len() as u32).map(calendar).collect(),
            patterns,
            disruptions: draft.disruptions.iter().map(disruption).collect(),
        }
    }

    pub fn calendar(&self, calendar: Option<CalendarId>) -> impl Iterator<Item = Spell> {
        calendar.into_iter().flat_map(|calendar| self.calendars[calendar].iter().cloned())
    }

    pub fn has_disruptions(&self) -> bool {
        !self.disruptions.is_empty()
    }

    fn disrupting(&self, hits: impl Fn(&Disruption) -> bool) -> impl Iterator<Item = Spell> {
        self.disruptions.iter().filter(move |(row, _)| hits(row)).map(|(_, spell)| spell.clone())
    }

    pub fn on_site(&self, site: SiteId) -> impl Iterator<Item = Spell> {
        self.disrupting(move |row| row.site == Some(site) && row.to.is_none())
    }

    /// Those on the lane, and on the site that it starts from.
    pub fn on_lane(&self, from: SiteId, to: Party) -> impl Iterator<Item = Spell> {
        self.disrupting(move |row| {
            row.site == Some(from) && row.to.is_none_or(|end| end.matches(to))
        })
    }

    pub fn on_resource(&self, resource: ResourceId) -> impl Iterator<Item = Spell> {
        self.disrupting(move |row| row.resource == Some(resource))
    }

    pub fn on_demand(
        &self,
        customer: CustomerId,
        product: ProductId,
        pattern: Option<PatternId>,
    ) -> Schedule {
        let surges = self.disrupting(move |row| {
            row.customer.is_some_and(|who| who.matches(customer)) && row.product.matches(product)
        });
        pattern
            .into_iter()
            .flat_map(|pattern| self.patterns[pattern].iter().cloned())
            .chain(surges)
            .collect()
    }
}

/// Names what a disruption hits, so that other rows do not change its random numbers.
fn target_name(row: &Disruption, names: &Directory) -> String {
    fn shown<T>(pattern: Option<Pattern<T>>, names: &Directory) -> &str
    where
        Directory: std::ops::Index<T, Output = str>,
    {
        match pattern {
            None => "",
            Some(Pattern::Every) => "*",
            Some(Pattern::One(one)) => &names[one],
        }
    }
    let (site, resource) = (row.site.map(Pattern::One), row.resource.map(Pattern::One));
    [
        shown(site, names),
        shown(row.to, names),
        shown(resource, names),
        shown(row.customer, names),
        shown(Some(row.product), names),
    ]
    .join("\n")
}

/// The closures between a calendar's shifts. The run starts `offset` into a week.
fn calendar<'a>(rows: impl Iterator<Item = &'a Shift> + Clone, offset: i64) -> Vec<Spell> {
    let (day, week) = (DAY.0 as i64, WEEK.0 as i64);
    let mut shifts = Vec::new();
    for row in rows.clone().filter(|row| row.holiday.is_none()) {
        let (opens, closes) = (row.opens.0.0 as i64, row.closes.0.0 as i64);
        let closes = if closes <= opens { closes + day } else { closes };
        shifts.extend(
            (0..7)
                .filter(|weekday| row.days.0 >> weekday & 1 == 1)
                .map(|weekday| (weekday * day + opens, weekday * day + closes)),
        );
    }
    shifts.sort_unstable();
    // Starting from the end of last week's last shift closes the circle.
    let mut open_until = shifts.iter().map(|&(_, closes)| closes - week).max().unwrap_or(0);
    let mut spells = Vec::new();
    for (opens, closes) in shifts {
        spells.extend(Spell::periodic(
            open_until - offset - 2 * week,
            opens.max(open_until) - offset - 2 * week,
            Some(Span(WEEK.0)),
            0.0,
        ));
        open_until = open_until.max(closes);
    }
    spells.extend(
        rows.filter_map(|row| row.holiday)
            .flat_map(|date| Spell::periodic(date.0, date.0 + day, None, 0.0)),
    );
    spells
}
