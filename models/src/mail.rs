//! The mail of one cycle: what imminent models send, and the bags that their receivers get.
//!
//! A message is stored once however many receive it. A bag is a chain of small posts that point at
//! stored messages, so a cycle allocates nothing once the two arrays have grown.

use crate::{InPort, OutPort, Rank, Span, fail};

/// A message as it left its sender.
#[derive(Clone, Debug)]
pub struct Sent<M> {
    /// Who sent it.
    pub sender: Rank,
    /// The sender's port, plus the offset that its outbox was opened with.
    pub outlet: u32,
    /// How far ahead it is dated.
    pub delay: Span,
    /// What was sent.
    pub message: M,
}

#[derive(Clone, Copy, Debug)]
struct Post {
    sent: u32,
    port: InPort,
    next: u32,
}

/// One receiver's share of a [`Mailroom`]. It is valid until the room is cleared.
// The index of the first post is the high half and the count the low half. As one word, it lets a bag
// travel in registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mailbox(u64);

impl Mailbox {
    /// Empty like the default, but told apart from it: its owner will have a transition anyway.
    pub const OPEN: Self = Self(1 << 32);

    /// Whether nothing was posted here.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    fn len(self) -> u32 {
        self.0 as u32
    }

    #[inline]
    fn first(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// The post that leads this mailbox from now on, and must be stored at the index `at`.
    #[inline]
    fn prepend(&mut self, at: usize, port: InPort, sent: usize) -> Post {
        let next = self.first();
        self.0 = (at as u64) << 32 | u64::from(self.len() + 1);
        Post { sent: sent as u32, port, next }
    }
}

/// Holds the mail of one cycle.
#[derive(Debug)]
pub struct Mailroom<M> {
    /// The messages, in the order of sending.
    pub sent: Vec<Sent<M>>,
    posts: Vec<Post>,
}

impl<M> Default for Mailroom<M> {
    fn default() -> Self {
        Self { sent: Vec::new(), posts: Vec::new() }
    }
}

impl<M> Mailroom<M> {
    /// A room that holds just one bag.
    pub fn with_bag(items: Vec<(InPort, M)>) -> (Self, Mailbox) {
        let (mut room, mut mailbox) = (Self::default(), Mailbox::default());
        for (at, (port, message)) in items.into_iter().rev().enumerate() {
            room.outbox(Rank(0), 0, 1).send(OutPort(0), message);
            room.post(&mut mailbox, port, at);
        }
        (room, mailbox)
    }

    /// Opens an outbox for a sender whose `ports` outputs are the outlets from `first_outlet` on.
    #[inline]
    pub fn outbox(&mut self, sender: Rank, first_outlet: u32, ports: u32) -> Outbox<'_, M> {
        Outbox { sent: &mut self.sent, first_outlet, ports, sender }
    }

    /// Puts the message at index `sent` at the *front* of a mailbox, so post in reverse order.
    #[inline]
    pub fn post(&mut self, mailbox: &mut Mailbox, port: InPort, sent: usize) {
        self.posts.push(mailbox.prepend(self.posts.len(), port, sent));
    }

    /// As [`post`](Self::post) for each receiver, whose mailbox and port `find` looks up in `boxes`.
    #[inline]
    pub fn post_all<B: ?Sized, R>(
        &mut self,
        boxes: &mut B,
        receivers: impl Iterator<Item = R>,
        mut find: impl FnMut(&mut B, R) -> (&mut Mailbox, InPort),
        sent: usize,
    ) {
        let first = self.posts.len();
        self.posts.extend(receivers.enumerate().map(move |(at, receiver)| {
            let (mailbox, port) = find(boxes, receiver);
            mailbox.prepend(first + at, port, sent)
        }));
    }

    /// What a mailbox holds.
    #[inline]
    pub fn bag(&self, mailbox: Mailbox) -> Bag<'_, M> {
        Bag { room: self, mailbox }
    }

    /// Ends the cycle.
    #[inline]
    pub fn clear(&mut self) {
        self.sent.clear();
        self.posts.clear();
    }
}

/// Takes the output of an imminent model.
// `sender` is kept apart from `first_outlet`. As neighbours they are read in one load, which has to
// wait until the kernel's two stores of them have reached the cache.
#[derive(Debug)]
#[repr(C)]
pub struct Outbox<'a, M> {
    sent: &'a mut Vec<Sent<M>>,
    first_outlet: u32,
    ports: u32,
    sender: Rank,
}

impl<M> Outbox<'_, M> {
    /// Sends a message that arrives in this very step.
    #[inline]
    pub fn send(&mut self, port: OutPort, message: M) {
        self.send_after(port, Span::ZERO, message);
    }

    /// Sends a message now that arrives after `delay`, in the first moment of that instant.
    #[inline]
    pub fn send_after(&mut self, port: OutPort, delay: Span, message: M) {
        if port.0 >= self.ports {
            undeclared(port);
        }
        self.sent.push(Sent {
            sender: self.sender,
            outlet: self.first_outlet + port.0,
            delay,
            message,
        });
    }

    /// As [`send_after`](Self::send_after) for each item, copying a large message only once.
    #[doc(hidden)]
    #[inline]
    pub fn send_all(&mut self, items: &[(OutPort, Span, M)])
    where
        M: Copy,
    {
        let Self { sender, first_outlet, ports, .. } = *self;
        self.sent.extend(items.iter().map(|&(port, delay, ref message)| {
            if port.0 >= ports {
                undeclared(port);
            }
            Sent { sender, outlet: first_outlet + port.0, delay, message: *message }
        }));
    }
}

#[cold]
#[inline(never)]
fn undeclared(port: OutPort) -> ! {
    fail(format_args!("it sent on output {}, which it did not declare", port.0))
}

/// The messages that reach a model in one step, by their senders' names and then as sent.
#[derive(Debug)]
pub struct Bag<'a, M> {
    room: &'a Mailroom<M>,
    mailbox: Mailbox,
}

impl<M> Clone for Bag<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Bag<'_, M> {}

impl<'a, M> Bag<'a, M> {
    /// How many messages there are, on all ports.
    #[inline]
    pub fn len(self) -> usize {
        self.mailbox.len() as usize
    }

    /// Whether there are none. A simulator never hands a model an empty bag.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.mailbox.is_empty()
    }

    /// Every message with its port.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = (InPort, &'a M)> {
        let mut next = self.mailbox.first();
        (0..self.mailbox.len()).map(move |_| {
            let post = self.room.posts[next as usize];
            next = post.next;
            (post.port, &self.room.sent[post.sent as usize].message)
        })
    }

    /// The messages on one port.
    #[inline]
    pub fn on(self, port: InPort) -> impl Iterator<Item = &'a M> {
        self.iter().filter(move |&(on, _)| on == port).map(|(_, message)| message)
    }
}
