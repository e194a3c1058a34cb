//! Asking a proxy for a tunnel, by HTTP's CONNECT (RFC 9110) or by SOCKS5 (RFC 1928 and 1929).
//!
//! No message repeats a proxy's own words, which could echo the password.

use crate::address::Address;
use crate::handshake::Failure;
use crate::proxy::{Proxy, Scheme};
use base64ct::{Base64, Encoding};
use std::net::IpAddr;
use zeroize::Zeroizing;

const MOST_HEAD_BYTES: usize = 1 << 14;
const MOST_HEADERS: usize = 100;

const SOCKS_VERSION: u8 = 5;
const NO_CREDENTIALS: u8 = 0;
const USER_AND_PASSWORD: u8 = 2;
const CONNECT: u8 = 1;
const IPV4: u8 = 1;
const NAME: u8 = 3;
const IPV6: u8 = 4;

/// The socket to a proxy. Each call waits until it is done, or fails.
pub(crate) trait Line {
    fn send(&mut self, bytes: &[u8]) -> Result<(), Failure>;

    fn receive(&mut self, bytes: &mut [u8]) -> Result<(), Failure>;

    fn next<const COUNT: usize>(&mut self) -> Result<[u8; COUNT], Failure> {
        let mut bytes = [0; COUNT];
        self.receive(&mut bytes).map(|()| bytes)
    }
}

/// A refusal that another try would meet again.
fn for_good(why: &str) -> Failure {
    Failure::Proxy { why: why.into(), may_pass: false }
}

impl Proxy {
    /// Makes the `line` a tunnel to the `target`, and reads none of what then comes through it.
    pub(crate) fn open_tunnel(
        &self,
        line: &mut impl Line,
        target: &Address,
    ) -> Result<(), Failure> {
        match self.scheme {
            Scheme::Http => self.by_http(line, target),
            Scheme::Socks5 => self.by_socks(line, target),
        }
    }

    fn unwelcome(&self) -> Failure {
        for_good(match self.credentials {
            Some(_) => "does not accept our user and password",
            // An at sign here would make the message look like a URL with a password, which logs cut out.
            None => "wants a user and a password, which go before the host in its URL",
        })
    }

    fn by_http(&self, line: &mut impl Line, target: &Address) -> Result<(), Failure> {
        let mut request =
            Zeroizing::new(format!("CONNECT {target} HTTP/1.1\r\nHost: {target}\r\n"));
        if let Some([user, password]) = &self.credentials {
            let joined = Zeroizing::new([&user[..], b":", password].concat());
            request.extend([
                "Proxy-Authorization: Basic ",
                &Zeroizing::new(Base64::encode_string(&joined)),
                "\r\n",
            ]);
        }
        request.push_str("\r\n");
        line.send(request.as_bytes())?;
        match final_status(line)? {
            200..300 => Ok(()),
            401 | 407 => Err(self.unwelcome()),
            code @ (408 | 429 | 500 | 502..=504) => Err(Failure::Proxy {
                why: format!("cannot reach it (status {code})"),
                may_pass: true,
            }),
            code => Err(for_good(&format!(
                "refuses a tunnel (status {code}); many allow one only to port 443"
            ))),
        }
    }

    fn by_socks(&self, line: &mut impl Line, target: &Address) -> Result<(), Failure> {
        let foreign = || for_good("does not speak SOCKS5");
        match self.credentials {
            Some(_) => line.send(&[SOCKS_VERSION, 2, NO_CREDENTIALS, USER_AND_PASSWORD])?,
            None => line.send(&[SOCKS_VERSION, 1, NO_CREDENTIALS])?,
        }
        match (line.next()?, &self.credentials) {
            ([SOCKS_VERSION, NO_CREDENTIALS], _) => {}
            ([SOCKS_VERSION, USER_AND_PASSWORD], Some([user, password])) => {
                let parts = [&[1, user.len() as u8][..], user, &[password.len() as u8], password];
                line.send(&Zeroizing::new(parts.concat()))?;
                let [_, 0] = line.next()? else { return Err(self.unwelcome()) };
            }
            ([SOCKS_VERSION, _], _) => return Err(self.unwelcome()),
            _ => return Err(foreign()),
        }
        let host = match target {
            Address::Literal(literal) => match literal.ip() {
                IpAddr::V4(ip) => [&[IPV4][..], &ip.octets()].concat(),
                IpAddr::V6(ip) => [&[IPV6][..], &ip.octets()].concat(),
            },
            Address::Named { host, .. } => {
                let len =
                    u8::try_from(host.len()).map_err(|_| for_good("cannot take so long a name"))?;
                [&[NAME, len][..], host.as_bytes()].concat()
            }
        };
        line.send(
            &[&[SOCKS_VERSION, CONNECT, 0][..], &host, &target.port().to_be_bytes()].concat(),
        )?;
        match line.next()? {
            [SOCKS_VERSION, 0] => {}
            [SOCKS_VERSION, code @ (1 | 3..=6)] => {
                return Err(Failure::Proxy {
                    why: format!("cannot reach it (reply {code})"),
                    may_pass: true,
                });
            }
            [SOCKS_VERSION, code] => {
                return Err(for_good(&format!("refuses a tunnel (reply {code})")));
            }
            _ => return Err(foreign()),
        }
        // The address that the proxy calls from, and its port.
        let len = match line.next()? {
            [_, IPV4] => 4,
            [_, IPV6] => 16,
            [_, NAME] => line.next::<1>()?[0].into(),
            _ => return Err(foreign()),
        };
        line.receive(&mut vec![0; len + 2])
    }
}

/// Reads the heads of responses, up to the first that is not an interim one.
fn final_status(line: &mut impl Line) -> Result<u16, Failure> {
    let mut head = Vec::new();
    for _ in 0..MOST_HEAD_BYTES {
        head.extend(line.next::<1>()?);
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut response = httparse::Response::new(&mut headers);
        let progress = response.parse(&head).map_err(|_| for_good("does not speak HTTP"))?;
        match response.code.filter(|_| progress.is_complete()) {
            Some(100..200) => head.clear(),
            Some(code) => return Ok(code),
            None => {}
        }
    }
    Err(for_good("sends a reply that does not end"))
}
