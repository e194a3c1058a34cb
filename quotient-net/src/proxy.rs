//! A proxy's URL.

use crate::NetError;
use crate::address::Address;
use percent_encoding::percent_decode_str;
use std::fmt;
use std::str::FromStr;
use zeroize::Zeroizing;

/// SOCKS5 gives each a length of one byte.
const MOST_CREDENTIAL_BYTES: usize = 255;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scheme {
    Http,
    Socks5,
}

/// A proxy that connections are tunnelled through. It sees only TLS, which still ends at the peer.
///
/// It is parsed from `http://HOST:PORT` or `socks5://HOST:PORT`, with any `USER:PASSWORD@` before the
/// host. Those two go to the proxy unencrypted, and appear in no error, `Display` or `Debug`. The proxy
/// looks up the peer's name.
#[derive(Clone)]
pub struct Proxy {
    pub(crate) scheme: Scheme,
    pub(crate) address: String,
    pub(crate) credentials: Option<[Zeroizing<Vec<u8>>; 2]>,
}

impl FromStr for Proxy {
    type Err = NetError;

    fn from_str(url: &str) -> Result<Self, NetError> {
        // Any part of a URL that is wrong could be its password, so none is quoted.
        let refuse = |why: &str| NetError::Address(format!("the proxy's URL {why}"));
        let (scheme, rest) = url.trim().split_once("://").unwrap_or_default();
        let (scheme, usual_port) = match scheme.to_ascii_lowercase().as_str() {
            "http" => (Scheme::Http, 80),
            "socks5" | "socks5h" => (Scheme::Socks5, 1080),
            _ => return Err(refuse("must start with http:// or socks5://")),
        };
        let (given, host) =
            rest.rsplit_once('@').map_or((None, rest), |(given, host)| (Some(given), host));
        let host = host.strip_suffix('/').unwrap_or(host);
        let has_port = host.rsplit(']').next().is_some_and(|end| end.contains(':'));
        let address = if has_port { host.into() } else { format!("{host}:{usual_port}") };
        if !Address::parse(&address).is_ok_and(|it| it.port() > 0) {
            return Err(refuse("must end with HOST:PORT, after any USER:PASSWORD@"));
        }
        let credentials = given.map(|given| {
            let (user, password) = given.split_once(':').unwrap_or((given, ""));
            [user, password].map(|it| Zeroizing::new(Vec::from_iter(percent_decode_str(it))))
        });
        if scheme == Scheme::Socks5
            && credentials.iter().flatten().any(|it| it.len() > MOST_CREDENTIAL_BYTES)
        {
            return Err(refuse(
                "has a user or a password of over 255 bytes, which SOCKS5 cannot carry",
            ));
        }
        Ok(Self { scheme, address, credentials })
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}://{}",
            if self.scheme == Scheme::Http { "http" } else { "socks5" },
            self.address
        )
    }
}

impl fmt::Debug for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_may_hold_anything_and_is_never_shown() {
        for (url, shown, password) in [
            ("HTTP://ann:s3:c/r@t@gate:3128/", "http://gate:3128", "s3:c/r@t"),
            ("socks5h://ann:s3%40%zz@[::1]", "socks5://[::1]:1080", "s3@%zz"),
            ("http://ann@gate", "http://gate:80", ""),
        ] {
            let proxy: Proxy = url.parse().unwrap();
            assert_eq!(format!("{proxy:?}"), shown);
            assert_eq!(
                proxy.credentials.unwrap().map(|it| it.to_vec()),
                [b"ann", password.as_bytes()]
            );
        }
        let long = format!("socks5://ann:{}@gate", "s3".repeat(128));
        for url in [
            "ann:s3@gate:1",
            "https://ann:s3@gate",
            "http://ann:s3",
            "http://ann:s3@",
            "http://gate:0",
            &long,
        ] {
            assert!(!url.parse::<Proxy>().unwrap_err().to_string().contains("s3"), "{url}");
        }
    }
}
