//! Connects to a name that has several addresses, of which some may be dead.
//!
//! This is "Happy Eyeballs" (RFC 8305), for addresses of one family too: each attempt gets a head
//! start, the next then runs beside it, and the first to connect wins.

use std::{collections::VecDeque, io, net::SocketAddr, sync::Mutex, time::Duration};

use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::{
    net::{TcpStream, lookup_host},
    time::timeout,
};

use crate::parallel::lock;

/// The delay that RFC 8305 recommends.
const HEAD_START: Duration = Duration::from_millis(250);

/// Makes the TCP connections to one name, and learns which of its addresses works.
#[derive(Default)]
pub(super) struct Dialer {
    memory: Mutex<Memory>,
}

#[derive(Clone, Copy, Default)]
struct Memory {
    /// Tried first, so that a dead address costs its head start only once.
    last_good: Option<SocketAddr>,
    /// Tried last. It takes connections, which then fall silent.
    last_bad: Option<SocketAddr>,
}

impl Dialer {
    pub(super) async fn dial(&self, host: &str, port: u16) -> io::Result<TcpStream> {
        let addresses = lookup_host((host, port)).await?.collect();
        let stream = first_to_connect(self.order(addresses)).await?;

        lock(&self.memory).last_good = stream.peer_addr().ok();
        stream.set_nodelay(true)?;
        Ok(stream)
    }

    /// Notes that a connection to `address` was made and was of no use.
    pub(super) fn avoid(&self, address: SocketAddr) {
        lock(&self.memory).last_bad = Some(address);
    }

    fn order(&self, addresses: Vec<SocketAddr>) -> VecDeque<SocketAddr> {
        let memory = *lock(&self.memory);

        let mut ordered = alternate_families(addresses);
        ordered.sort_by_key(|address| {
            let is_bad = memory.last_bad == Some(*address);
            let is_good = memory.last_good == Some(*address);
            (is_bad, !is_good)
        });
        ordered.into()
    }
}

/// Takes IPv6 and IPv4 in turn, so that a network where one is broken costs one head start.
fn alternate_families(addresses: Vec<SocketAddr>) -> Vec<SocketAddr> {
    let starts_with_v6 = addresses.first().is_some_and(SocketAddr::is_ipv6);
    let (mut preferred, mut other): (VecDeque<_>, VecDeque<_>) = addresses
        .into_iter()
        .partition(|address| address.is_ipv6() == starts_with_v6);

    let mut ordered = Vec::new();
    while !preferred.is_empty() || !other.is_empty() {
        ordered.extend(preferred.pop_front());
        ordered.extend(other.pop_front());
    }
    ordered
}

async fn first_to_connect(mut addresses: VecDeque<SocketAddr>) -> io::Result<TcpStream> {
    let mut attempts = FuturesUnordered::new();
    let mut last_error = io::Error::other("the name has no address");

    loop {
        if let Some(address) = addresses.pop_front() {
            attempts.push(TcpStream::connect(address));
        }
        match timeout(HEAD_START, attempts.next()).await {
            Ok(Some(Ok(stream))) => return Ok(stream),
            Ok(Some(Err(error))) => last_error = error,
            Ok(None) => return Err(last_error),
            Err(_head_start_is_over) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::SocketAddr;

    use tokio::net::{TcpListener, TcpSocket, TcpStream};

    use super::{Dialer, first_to_connect};

    fn address(text: &str) -> SocketAddr {
        text.parse().unwrap()
    }

    #[test]
    fn families_alternate_and_a_bad_address_comes_last() {
        let [v6, first, second] = ["[::1]:1", "127.0.0.1:1", "127.0.0.2:1"].map(address);
        let dialer = Dialer::default();
        assert_eq!(dialer.order(vec![first, second, v6]), [first, v6, second]);

        dialer.avoid(first);
        assert_eq!(dialer.order(vec![first, second, v6]), [v6, second, first]);
    }

    #[test]
    fn an_address_that_hangs_does_not_hide_the_next() {
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            // Once a listener's queue is full, the kernel drops further attempts without an answer.
            let socket = TcpSocket::new_v4().unwrap();
            socket.bind(address("127.0.0.1:0")).unwrap();
            let dead = socket.listen(0).unwrap();
            let dead_address = dead.local_addr().unwrap();
            let _filler = TcpStream::connect(dead_address).await.unwrap();

            let live = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let live_address = live.local_addr().unwrap();

            let stream = first_to_connect([dead_address, live_address].into())
                .await
                .unwrap();
            assert_eq!(stream.peer_addr().unwrap(), live_address);
        });
    }
}
