//! The ledger: accounts, and the only way to change them, which debits one and credits another.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::Served;
use crate::Scenario;
use crate::tables::{CompanyId, CustomerId, Party, ProductId, ResourceId, SiteId, VehicleId};
use crate::units::Money;

macro_rules! costs {
    ($($cost:ident = $name:literal,)*) => {
        /// A kind of cost.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub(crate) enum Cost {
            $($cost,)*
        }

        impl Cost {
            pub const ALL: &[Self] = &[$(Self::$cost),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

costs! {
    Goods = "cost_of_goods",
    Holding = "holding_cost",
    Backorder = "backorder_cost",
    LostSale = "lost_sale_cost",
    Ordering = "ordering_cost",
    Transport = "transport_cost",
    Activity = "activity_cost",
    Idle = "idle_cost",
    Pipeline = "pipeline_cost",
    Wip = "wip_cost",
    WriteOff = "write_off_cost",
    Duty = "duty_cost",
    LatePenalty = "late_penalty_cost",
    IncorrectPenalty = "incorrect_penalty_cost",
    Return = "return_cost",
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum Account {
    Cash,
    Receivables,
    Stock,
    /// Goods that have been issued but are not yet in stock or delivered.
    Pipeline,
    Wip,
    Payables,
    /// The other side of the costs that nobody is paid.
    Imputed,
    /// What there was at the end of the warm-up.
    Opening,
    Revenue,
    InternalSales,
    Expense(Cost),
}

impl Account {
    pub fn name(self) -> &'static str {
        match self {
            Self::Cash => "cash",
            Self::Receivables => "receivables",
            Self::Stock => "stock",
            Self::Pipeline => "pipeline",
            Self::Wip => "work_in_process",
            Self::Payables => "payables",
            Self::Imputed => "imputed",
            Self::Opening => "opening_balance",
            Self::Revenue => "revenue",
            Self::InternalSales => "internal_sales",
            Self::Expense(cost) => cost.name(),
        }
    }
}

/// Whose accounts a posting goes to. Their sum is the group's.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum Books {
    /// `None` is the company of the sites that name none.
    Company(Option<CompanyId>),
    /// Takes out the sales between companies, and their markups.
    Eliminations,
}

/// Where a cost arises.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum Owner {
    Site(SiteId),
    Lane(SiteId, Party),
    Resource(ResourceId),
    Fleet(SiteId, VehicleId),
}

/// What a cost was for.
#[derive(Clone, Copy)]
pub(crate) enum Bearer {
    /// The goods that pass through a stock point.
    Point(usize),
    Sale(CustomerId, ProductId),
    /// Unused capacity.
    Nothing,
}

/// Where an expense arose, and what for.
pub(crate) type Cause = (Owner, Bearer);

pub(crate) struct Ledger {
    /// Debits less credits.
    pub balances: BTreeMap<(Books, Account), Money>,
    /// The expenses again, by where they arose and by what they were for.
    pub by_owner: HashMap<(Cost, Owner), Money>,
    pub(super) by_point: Vec<Served>,
    pub(super) by_sale: HashMap<(CustomerId, ProductId), Served>,
    pub(super) unassigned: Money,
}

impl Ledger {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let by_point = vec![Served::default(); scenario.network.points.len()];
        Self {
            balances: BTreeMap::new(),
            by_owner: HashMap::new(),
            by_point,
            by_sale: HashMap::new(),
            unassigned: Money::ZERO,
        }
    }

    #[inline]
    pub(super) fn post(
        &mut self,
        books: Books,
        debit: Account,
        credit: Account,
        amount: Money,
        cause: Cause,
    ) {
        if amount != Money::ZERO {
            self.enter(books, debit, amount, cause);
            self.enter(books, credit, -amount, cause);
        }
    }

    fn enter(&mut self, books: Books, account: Account, amount: Money, (owner, bearer): Cause) {
        *self.balances.entry((books, account)).or_default() += amount;
        if let Account::Expense(cost) = account {
            *self.by_owner.entry((cost, owner)).or_default() += amount;
            *match bearer {
                Bearer::Point(point) => &mut self.by_point[point][cost],
                Bearer::Sale(customer, product) => {
                    &mut self.by_sale.entry((customer, product)).or_default()[cost]
                }
                Bearer::Nothing => &mut self.unassigned,
            } += amount;
        }
    }

    /// The balance of the accounts that are wanted, in one set of books or in the group's.
    pub fn balance(&self, books: Option<Books>, wanted: impl Fn(Account) -> bool) -> Money {
        let chosen = self.balances.iter().filter(|&(&(owner, account), _)| {
            books.is_none_or(|books| books == owner) && wanted(account)
        });
        chosen.map(|(_, &balance)| balance).sum()
    }
}
