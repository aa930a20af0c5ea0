//! `ToCoordinator`: the plain cycle, in which a block passes for one component.

use capnp::struct_list;
use supplyline_models::hosting::Sent;
use supplyline_models::{InPort, Message, Moment, Rank};
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::devs_capnp::content;
use supplyline_orb::schema::methods::to_coordinator;
use supplyline_orb::{Error, Skeleton};

use super::Desk;
use super::host::Host;
use crate::wire::{read_moment, write_moment};
use crate::{Block, Grant, Letter};

pub(super) fn serve<M: Message + Wire>(skeleton: Skeleton, desk: &Desk<M>) -> Skeleton {
    let skeleton = desk.add(skeleton, to_coordinator::START, |host, _, mut results| {
        host.start(None).map(|()| results.set_ok(true))
    });
    let skeleton = desk.add(skeleton, to_coordinator::T_N, |host, _, results| {
        write_moment(host.block()?.next_moment(), results.init_next());
        Ok(())
    });
    let skeleton =
        desk.add(skeleton, to_coordinator::SET_GLOBAL_AND_SEND_OUTPUT, |host, params, results| {
            let output = open_cycle(host, read_moment(params.get_now()?))?;
            write_output(&output, results.init_message(output.len() as u32))
        });
    desk.add(skeleton, to_coordinator::APPLY_DELTA_FUNC, |host, params, mut results| {
        close_cycle(host, params.get_message()?).map(|()| results.set_ok(true))
    })
}

fn open_cycle<M: Message + Wire>(host: &mut Host<M>, now: Moment) -> Result<Vec<Sent<M>>, Error> {
    let next = host.block()?.next_moment();
    if now > next {
        return Err(Error::BadArguments(format!("{now} would skip the event due at {next}")));
    }
    host.now = Some(now);
    if now == next && now != Moment::NEVER {
        host.with_block(Block::output)
    } else {
        Ok(Vec::new())
    }
}

fn close_cycle<M: Message + Wire>(
    host: &mut Host<M>,
    message: struct_list::Reader<content::Owned>,
) -> Result<(), Error> {
    let now = host
        .now
        .take()
        .ok_or_else(|| Error::Raised("setGlobalAndSendOutput must come first".into()))?;
    let letters = message.iter().map(|content| {
        let (sender, receiver) = (Rank(content.get_sender()), Rank(content.get_receiver()));
        Ok(Letter {
            sender,
            receiver,
            port: InPort(content.get_port()),
            arrival: now,
            message: M::read(content.get_value())?,
        })
    });
    let mail = vec![letters.collect::<Result<_, Error>>()?];
    // The output of this moment has left already, just as if it had been offered and taken.
    host.with_block(|block| {
        block.advance(Grant { until: now.next_step(), mail, taken: Some(now), wants_offer: false })
    })
    .map(drop)
}

pub(super) fn write_output<M: Wire>(
    output: &[Sent<M>],
    mut list: struct_list::Builder<content::Owned>,
) -> Result<(), Error> {
    for (at, sent) in output.iter().enumerate() {
        let mut content = list.reborrow().get(at as u32);
        content.set_sender(sent.sender.0);
        content.set_port(sent.outlet);
        content.set_delay(sent.delay.0);
        sent.message.write(content.init_value())?;
    }
    Ok(())
}
