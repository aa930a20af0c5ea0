//! Numbers, headings and dates as people read them, in any form of report.

use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::declare::Unit;
use super::{Results, Table};

pub(super) fn number(value: f64, unit: Unit) -> String {
    let text = match unit {
        Unit::Share => return format!("{:.1}%", 100.0 * value),
        Unit::Money | Unit::Days | Unit::Ratio => format!("{:.2}", value.abs()),
        _ if value.fract() == 0.0 || value.abs() >= 1000.0 => format!("{:.0}", value.abs()),
        _ => format!("{:.1}", value.abs()),
    };
    let (whole, fraction) = text.split_at(text.find('.').unwrap_or(text.len()));
    let groups: Vec<&str> =
        whole.as_bytes().rchunks(3).rev().filter_map(|group| str::from_utf8(group).ok()).collect();
    let sign =
        if value < 0.0 && text.contains(|digit| ('1'..='9').contains(&digit)) { "-" } else { "" };
    format!("{sign}{}{fraction}", groups.join(","))
}

pub(super) fn label(figure: &str) -> String {
    let words = figure.replace('_', " ");
    let words =
        words.replace("cycle time", "cycle time, days").replace("p95", "95%").replace("wip", "WIP");
    words[..1].to_uppercase() + &words[1..]
}

impl Table {
    pub(super) fn unit(&self, figure: &str) -> Option<Unit> {
        Some(self.layout.figures.iter().find(|known| known.name == figure)?.unit)
    }

    pub(super) fn shown(&self, figure: &str, value: Option<f64>) -> Option<String> {
        Some(number(value?, self.unit(figure)?))
    }

    pub(super) fn cell(&self, row: usize, figure: &str) -> String {
        self.shown(figure, self.mean(row, figure)).unwrap_or_else(|| "-".into())
    }

    /// The figures of `summary` that add up to `total_cost`.
    pub(super) fn kinds_of_cost(&self) -> impl Iterator<Item = &'static str> {
        let figures = self.layout.figures.iter().map(|figure| figure.name);
        figures.skip_while(|&name| name != "cost_of_goods").take_while(|&name| name != "total_cost")
    }
}

impl Results {
    /// When a day of the run falls, to the second, if the scenario has a `start`.
    pub(super) fn date(&self, day: f64) -> Option<DateTime> {
        self.start?.checked_add(SignedDuration::from_secs((day * 86_400.0).round() as i64)).ok()
    }

    /// What the figures cover and how sure they are.
    pub(super) fn coverage(&self) -> String {
        let last_second = self.days.end - 1.0 / 86_400.0;
        let span = match [self.days.start, last_second].map(|day| self.date(day)) {
            [Some(first), Some(last)] => {
                format!("{} to {}", first.strftime("%-d %B %Y"), last.strftime("%-d %B %Y"))
            }
            _ => format!("Days {} to {}", self.days.start, self.days.end),
        };
        let runs = match self.replications {
            1 => "One simulated run, so no intervals".into(),
            count => format!("Mean of {count} simulated runs, ± the 95% confidence interval"),
        };
        let money = self.currency.as_ref().map(|currency| format!(" Money in {currency}."));
        format!("{span}. {runs}.{}", money.unwrap_or_default())
    }
}
