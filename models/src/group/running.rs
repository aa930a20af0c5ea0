//! A group at work.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::changes::{Change, Changes};
use super::structure::{Jack, Link, Member, Structure};
use super::{Design, KIND, MemberResult, Part, Rules, Select};
use crate::atomic::{Component, Wake, decode};
use crate::mail::Mailroom;
use crate::{
    Bag, InPort, Message, ModelBase, ModelError, OutPort, Outbox, Phase, Rank, Record, Seed, Span,
    Time, attempt, fail,
};

/// A message for a member, from another or from outside.
#[derive(Clone, Serialize, Deserialize)]
struct Note<M> {
    sender: Option<Arc<str>>,
    to: Jack,
    message: M,
}

/// What changes during a run, beside the structure.
#[derive(Clone, Serialize, Deserialize)]
struct Course<M> {
    now: Time,
    phase: Phase,
    /// Post-dated mail, in the order of sending.
    held: BTreeMap<Time, Vec<Note<M>>>,
    /// The results of the members that were removed.
    departed: Vec<MemberResult>,
}

#[derive(Serialize, Deserialize)]
struct Saved<M> {
    course: Course<M>,
    members: Vec<SavedMember>,
    links: BTreeMap<Jack, BTreeSet<Link>>,
}

#[derive(Serialize, Deserialize)]
struct SavedMember {
    name: Arc<str>,
    part: Arc<Part>,
    last: Time,
    next: (Time, Phase),
    state: Record,
}

/// One transition of a group is one step of its members:
///
/// 1. If the group woke, its imminent members speak: all of them, or the selected one.
/// 2. Their mail, the held mail that is due and the group's own input go into bags, by sender. Input
///    from outside comes first.
/// 3. Each of those members and each receiver changes state.
/// 4. The changes of structure that they ask for are made.
pub(crate) struct Group<M> {
    name: String,
    base: ModelBase<M>,
    seed: Seed,
    rules: Rules,
    structure: Structure<M>,
    course: Course<M>,
}

impl<M: Message> Group<M> {
    pub fn build(
        base: &ModelBase<M>,
        name: String,
        parameters: &[u8],
        seed: Seed,
    ) -> Result<Self, ModelError> {
        let Design { ports, rules, members, links, .. } = decode(parameters)?;
        if let Some(Select::Function(name)) = &rules.select {
            base.select(name)?;
        }
        let course = Course {
            now: Time::START,
            phase: Phase(0),
            held: BTreeMap::new(),
            departed: Vec::new(),
        };
        let mut group = Self {
            name,
            base: base.clone(),
            seed,
            rules,
            structure: Structure::new(ports),
            course,
        };
        members.into_iter().try_for_each(|(name, part)| group.add(name, Arc::new(part)))?;
        for (from, link) in links {
            link.translation.as_deref().map(|name| base.translation(name)).transpose()?;
            group.structure.links.entry(from).or_default().insert(link);
        }
        Ok(group)
    }

    fn make(&self, name: &str, part: &Part) -> Result<Box<dyn Component<M>>, ModelError> {
        as_member(name, || self.base.build_part(&format!("{}/{name}", self.name), part, self.seed))
    }

    fn add(&mut self, name: Arc<str>, part: Arc<Part>) -> Result<(), ModelError> {
        let model = self.make(&name, &part)?;
        let next = self.course.waking(as_member(&name, || model.wake()));
        self.structure.insert(name, Member { part, model, last: self.course.now, next })
    }

    fn revive(
        &mut self,
        SavedMember { name, part, last, next, state }: SavedMember,
    ) -> Result<(), ModelError> {
        let mut model = self.make(&name, &part)?;
        model.restore(&state)?;
        self.structure.insert(name, Member { part, model, last, next })
    }

    fn next(&self) -> (Time, Phase) {
        let letter = self.course.held.first_key_value().map(|(&time, _)| (time, Phase(0)));
        letter
            .into_iter()
            .chain(self.structure.agenda.first().map(|first| first.0))
            .min()
            .unwrap_or((Time::NEVER, Phase(0)))
    }

    /// The members that act when the group wakes.
    fn speakers(&self) -> Vec<Arc<str>> {
        let next = self.next();
        let mut imminent: Vec<_> = self
            .structure
            .agenda
            .iter()
            .take_while(|entry| entry.0 == next)
            .map(|entry| Arc::clone(&entry.1))
            .collect();
        let chosen = match self.rules.select.as_ref().filter(|_| imminent.len() > 1) {
            None => return imminent,
            Some(Select::Order(order)) => order
                .iter()
                .find_map(|first| imminent.iter().position(|name| **name == **first))
                .unwrap_or(0),
            Some(Select::Function(function)) => sound(self.base.select(function))(
                &imminent.iter().map(|name| &**name).collect::<Vec<_>>(),
            ),
        };
        if chosen >= imminent.len() {
            fail("its select function chose a component that is not imminent");
        }
        vec![imminent.swap_remove(chosen)]
    }

    /// Hands each copy of a message that leaves a port to `deliver`.
    fn route(&self, from: &Jack, message: &M, mut deliver: impl FnMut(Jack, M)) {
        let grown = self
            .rules
            .space
            .as_ref()
            .zip(from.owner.as_ref())
            .map(|(space, cell)| space.links(cell, from.port));
        for link in
            self.structure.links.get(from).into_iter().flatten().chain(grown.iter().flatten())
        {
            let translated =
                link.translation.as_deref().map(|name| sound(self.base.translation(name))(message));
            deliver(link.to.clone(), translated.unwrap_or_else(|| message.clone()));
        }
    }

    fn speak(&self, speakers: &[Arc<str>], mut deliver: impl FnMut(Span, Note<M>)) {
        let mut room = Mailroom::default();
        for name in speakers {
            let Member { model, part, .. } = &self.structure.members[name];
            as_member(name, || {
                model.output(&mut room.outbox(Rank(0), 0, part.ports().outputs().len() as u32))
            });
            for sent in room.sent.drain(..) {
                let from = Jack { owner: Some(Arc::clone(name)), port: sent.outlet };
                self.route(&from, &sent.message, |to, message| {
                    deliver(sent.delay, Note { sender: from.owner.clone(), to, message })
                });
            }
        }
    }

    /// Takes one step: at the group's own next moment if nothing has `elapsed`.
    fn step(&mut self, elapsed: Option<Span>, inbox: Option<Bag<M>>) -> Wake {
        let (mut notes, mut later, mut speakers) = (Vec::new(), Vec::new(), Vec::new());
        for (InPort(port), message) in inbox.into_iter().flat_map(Bag::iter) {
            self.route(&Jack { owner: None, port }, message, |to, message| {
                notes.push(Note { sender: None, to, message })
            });
        }
        match elapsed {
            Some(Span::ZERO) => {}
            Some(elapsed) => {
                (self.course.now, self.course.phase) = (self.course.now + elapsed, Phase(0))
            }
            None => {
                speakers = self.speakers();
                (self.course.now, self.course.phase) = self.next();
                notes.extend(self.course.held.remove(&self.course.now).into_iter().flatten());
                self.speak(&speakers, |delay, note| match (&note.to.owner, delay) {
                    (None, _) => {}
                    (_, Span::ZERO) => notes.push(note),
                    _ => later.push((self.course.now + delay, note)),
                });
            }
        }
        for (arrival, note) in later.into_iter().filter(|(arrival, _)| *arrival != Time::NEVER) {
            self.course.held.entry(arrival).or_default().push(note);
        }
        notes.sort_by(|a, b| a.sender.cmp(&b.sender));
        let mut bags: BTreeMap<Arc<str>, Vec<(InPort, M)>> =
            speakers.iter().map(|name| (Arc::clone(name), Vec::new())).collect();
        for Note { to, message, .. } in notes {
            bags.entry(to.owner.unwrap_or_default()).or_default().push((InPort(to.port), message));
        }
        let mut changes = Vec::new();
        for (name, bag) in bags {
            if let Some(space) =
                self.rules.space.as_ref().filter(|_| !self.structure.members.contains_key(&name))
            {
                sound(self.add(Arc::clone(&name), space.shared_cell()));
            }
            let asked = self.transition(&name, speakers.binary_search(&name).is_ok(), bag);
            changes.extend(asked.0.into_iter().map(|change| (Arc::clone(&name), change)));
        }
        for (name, change) in changes {
            self.change(change).unwrap_or_else(|error| {
                fail(format_args!("`{name}` asked for a change that cannot be made: {error}"))
            });
        }
        self.wake()
    }

    fn transition(&mut self, name: &Arc<str>, spoke: bool, bag: Vec<(InPort, M)>) -> Changes {
        let (Structure { members, agenda, .. }, mut changes) =
            (&mut self.structure, Changes::default());
        let Some(Member { model, last, next, .. }) = members.get_mut(name) else { return changes };
        let mut elapsed = self.course.now - std::mem::replace(last, self.course.now);
        let wake = as_member(name, || {
            if self.rules.select.is_some() || bag.is_empty() {
                if spoke {
                    model.internal();
                    elapsed = Span::ZERO;
                }
                for item in bag {
                    with_bag(vec![item], |bag| model.external(std::mem::take(&mut elapsed), bag));
                }
            } else {
                with_bag(bag, |bag| {
                    if spoke { model.confluent(bag) } else { model.external(elapsed, bag) }
                });
            }
            model.reshape(&mut changes);
            model.wake()
        });
        agenda.remove(&(*next, Arc::clone(name)));
        *next = self.course.waking(wake);
        agenda.extend((next.0 != Time::NEVER).then(|| (*next, Arc::clone(name))));
        changes
    }

    fn change(&mut self, change: Change) -> Result<(), ModelError> {
        match change {
            Change::Add(name, part) => self.add(name.into(), Arc::new(part)),
            Change::Copy { original, name } => {
                self.revive(self.structure.member(&original)?.saved(name.into()))
            }
            Change::Couple(from, to) => self.structure.set_link(&from, &to, true),
            Change::Uncouple(from, to) => self.structure.set_link(&from, &to, false),
            Change::Remove(name) => {
                self.course
                    .departed
                    .extend(self.structure.remove(&name)?.results(&name, self.course.now));
                self.course.held.retain(|_, notes| {
                    notes.retain(|note| note.to.owner.as_deref() != Some(&name));
                    !notes.is_empty()
                });
                Ok(())
            }
        }
    }
}

impl<M> Course<M> {
    /// When a member that has just changed state wakes. A phase that has begun means the next step.
    fn waking(&self, Wake { advance, phase }: Wake) -> (Time, Phase) {
        (self.now + advance, if advance == Span::ZERO { phase.max(self.phase) } else { phase })
    }
}

impl<M> Member<M> {
    fn saved(&self, name: Arc<str>) -> SavedMember {
        SavedMember {
            name,
            part: Arc::clone(&self.part),
            last: self.last,
            next: self.next,
            state: self.model.save(),
        }
    }

    fn results(&self, name: &str, now: Time) -> Vec<MemberResult> {
        let Some(record) = as_member(name, || self.model.results(now - self.last)) else {
            return Vec::new();
        };
        if self.part.template.kind != KIND {
            return vec![MemberResult {
                path: name.into(),
                kind: self.part.template.kind.to_string(),
                record,
            }];
        }
        let inner: Vec<MemberResult> = sound(record.read());
        inner
            .into_iter()
            .map(|result| MemberResult { path: format!("{name}/{}", result.path), ..result })
            .collect()
    }
}

impl<M: Message> Component<M> for Group<M> {
    fn wake(&self) -> Wake {
        let (time, phase) = self.next();
        Wake { advance: time - self.course.now, phase }
    }

    fn output(&self, outbox: &mut Outbox<M>) {
        self.speak(&self.speakers(), |delay, Note { to, message, .. }| {
            if to.owner.is_none() {
                outbox.send_after(OutPort(to.port), delay, message);
            }
        });
    }

    fn internal(&mut self) -> Wake {
        self.step(None, None)
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<M>) -> Wake {
        self.step(Some(elapsed), Some(inbox))
    }

    fn confluent(&mut self, inbox: Bag<M>) -> Wake {
        self.step(None, Some(inbox))
    }

    fn silence(&self, _: OutPort) -> Span {
        Span::ZERO
    }

    fn reshape(&mut self, _: &mut Changes) {}

    fn results(&self, elapsed: Span) -> Option<Record> {
        let present = self
            .structure
            .members
            .iter()
            .flat_map(|(name, member)| member.results(name, self.course.now + elapsed));
        Some(Record::of(&self.course.departed.iter().cloned().chain(present).collect::<Vec<_>>()))
    }

    fn save(&self) -> Record {
        let members = self
            .structure
            .members
            .iter()
            .map(|(name, member)| member.saved(Arc::clone(name)))
            .collect();
        Record::of(&Saved {
            course: self.course.clone(),
            members,
            links: self.structure.links.clone(),
        })
    }

    fn restore(&mut self, state: &Record) -> Result<(), ModelError> {
        let Saved { course, members, links } = state.read()?;
        (self.course, self.structure) =
            (course, Structure { links, ..Structure::new(self.structure.ports.clone()) });
        members.into_iter().try_for_each(|member| self.revive(member))
    }
}

fn with_bag<M>(items: Vec<(InPort, M)>, transition: impl FnOnce(Bag<M>) -> Wake) {
    let (room, mailbox) = Mailroom::with_bag(items);
    transition(room.bag(mailbox));
}

/// Runs a member's code, and adds its name to a fault.
fn as_member<T>(name: &str, work: impl FnOnce() -> T) -> T {
    attempt(work).unwrap_or_else(|fault| fail(format_args!("in its component `{name}`: {fault}")))
}

fn sound<T>(result: Result<T, ModelError>) -> T {
    result.unwrap_or_else(|error| fail(error))
}
