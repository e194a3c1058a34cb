//! `--proxy`, with real proxies and with ones that fail.

use super::RUN;
use crate::common::{Background, Folder, free_port, last_json, text, wait_until};
use std::io::{Read, Write, copy};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const USER: &str = "ann:s3cret";
const QUERY: &str =
    "query 1.csv --connect peer.invalid:7700 --key two.key --peer one.pub --wait 0 --timeout 1";

/// Hands each connection to a script, until it is dropped.
struct Mock(u16, Arc<AtomicBool>);

impl Mock {
    fn start(script: impl Fn(TcpStream) -> std::io::Result<()> + Send + Copy + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self(listener.local_addr().unwrap().port(), Arc::default());
        let is_over = mock.1.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten().take_while(|_| !is_over.load(Relaxed)) {
                std::thread::spawn(move || script(client));
            }
        });
        mock
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.1.store(true, Relaxed);
        TcpStream::connect(("127.0.0.1", self.0)).ok();
    }
}

/// Reads what the client says next, which is `expected`, and answers.
fn exchange(client: &mut TcpStream, expected: &[u8], answer: &[u8]) -> std::io::Result<()> {
    let mut said = vec![0; expected.len()];
    client.read_exact(&mut said)?;
    assert_eq!(text(&said), text(expected));
    client.write_all(answer)
}

/// Joins the client to `port`, for so many of the client's bytes.
fn tunnel(client: TcpStream, port: u16, most: u64) -> std::io::Result<()> {
    let peer = TcpStream::connect(("127.0.0.1", port))?;
    let close = || [&client, &peer].map(|it| it.shutdown(Shutdown::Both).ok());
    std::thread::scope(|scope| {
        scope
            .spawn(|| (copy(&mut &peer, &mut &client).ok(), client.shutdown(Shutdown::Write).ok()));
        if copy(&mut (&client).take(most), &mut &peer).is_ok_and(|count| count < most) {
            return peer.shutdown(Shutdown::Write);
        }
        close();
        Ok(())
    })
}

fn by_http(mut client: TcpStream, port: u16, most: u64) -> std::io::Result<()> {
    let request = "CONNECT peer.invalid:7700 HTTP/1.1\r\nHost: peer.invalid:7700\r\nProxy-Authorization: Basic YW5uOnMzY3JldA==\r\n\r\n";
    exchange(
        &mut client,
        request.as_bytes(),
        b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\r\nVia: mock\r\n\r\n",
    )?;
    tunnel(client, port, most)
}

fn by_socks(mut client: TcpStream, port: u16, most: u64) -> std::io::Result<()> {
    exchange(&mut client, b"\x05\x02\x00\x02", b"\x05\x02")?;
    exchange(&mut client, b"\x01\x03ann\x06s3cret", b"\x01\x00")?;
    exchange(
        &mut client,
        b"\x05\x01\x00\x03\x0cpeer.invalid\x1e\x14",
        b"\x05\x00\x00\x03\x01x\x00\x00",
    )?;
    tunnel(client, port, most)
}

/// Party 2 starts first, and so has to try again. It calls `target`, which leads to party 1's `port`.
fn train_through(folder: &Folder, proxy: &str, target: &str, port: u16) -> [Background; 2] {
    let second = folder.start(&format!("train 2.csv {} --key two.key --peer one.pub --connect {target} --proxy {proxy} --connections 2", RUN.replace('#', "2")));
    second.wait_for("Connecting to");
    [
        folder.start(&format!(
            "train 1.csv {} --key one.key --peer two.pub --listen 127.0.0.1:{port}",
            RUN.replace('#', "1")
        )),
        second,
    ]
}

fn weights_of(parties: [Background; 2]) -> [serde_json::Value; 2] {
    parties.map(|mut party| {
        let report = last_json(&party.succeeds());
        assert!(!party.messages().contains("s3cret"), "{}", party.messages());
        report["weights_sha256"].clone()
    })
}

#[test]
fn a_tunnel_gives_the_same_weights_and_the_proxy_looks_up_the_name() {
    let folder = Folder::of_two_owners();
    let direct = weights_of(folder.parties([format!("train #.csv {RUN}").as_str(); 2]));
    for (scheme, script) in [("http", by_http as fn(_, _, _) -> _), ("socks5", by_socks)] {
        let port = free_port();
        let mock = Mock::start(move |client| script(client, port, u64::MAX));
        let proxy = format!("{scheme}://{USER}@127.0.0.1:{}", mock.0);
        assert_eq!(weights_of(train_through(&folder, &proxy, "peer.invalid:7700", port)), direct);
    }
}

#[test]
fn a_tunnel_that_is_cut_is_a_lost_link_and_tls_ends_at_the_peer() {
    let (folder, port) = (Folder::of_two_owners(), free_port());
    let mock = Mock::start(move |client| by_http(client, port, 30_000));
    let proxy = format!("http://{USER}@127.0.0.1:{}", mock.0);
    train_through(&folder, &proxy, "peer.invalid:7700", port)
        .iter_mut()
        .for_each(|it| it.fails_with("lost"));

    let stranger = folder.start(&format!(
        "align 1.csv --id patient -o x --key three.key --peer two.pub --listen 127.0.0.1:{port}"
    ));
    stranger.wait_for("Listening");
    folder.refuses(&format!("{QUERY} --proxy {proxy}"), 1, "has the wrong key");
}

#[test]
fn a_proxy_that_refuses_stalls_or_cuts_the_line_is_named() {
    let folder = Folder::of_two_owners();
    let long = format!("HTTP/1.1 200 OK\r\nX: {}", "y".repeat(20_000)).leak().as_bytes();
    let cases: [(&str, Option<&'static [u8]>, &str); 12] = [
        (
            "http",
            Some(b"HTTP/1.1 407 s3cret is wrong\r\n\r\n"),
            "does not accept our user and password",
        ),
        ("http", Some(b"HTTP/1.1 403 No\r\n\r\n"), "refuses a tunnel (status 403)"),
        (
            "http",
            Some(b"HTTP/1.1 503 Later\r\n\r\n"),
            "within 0 s: the proxy cannot reach it (status 503)",
        ),
        ("http", Some(b"SSH-2.0-s3cret\r\n"), "does not speak HTTP"),
        ("http", Some(long), "does not end"),
        ("http", Some(b"HTTP/1.1 200 O"), "cut the line"),
        ("http", None, "does not answer"),
        ("socks5", Some(b"\x05\xff"), "does not accept our user"),
        ("socks5", Some(b"\x05\x02\x01\x01"), "does not accept our user"),
        ("socks5", Some(b"\x05\x00\x05\x02"), "refuses a tunnel (reply 2)"),
        ("socks5", Some(b"HTTP/1.1 400 Bad"), "does not speak SOCKS5"),
        ("socks5", None, "does not answer"),
    ];
    for (scheme, answer, cause) in cases {
        let mock = Mock::start(move |mut client| {
            if let Some(answer) = answer {
                client.write_all(answer).and(client.shutdown(Shutdown::Write))?;
            }
            copy(&mut client, &mut std::io::sink()).map(drop)
        });
        let output = folder.run(&format!("{QUERY} --proxy {scheme}://{USER}@127.0.0.1:{}", mock.0));
        let told = text(&output.stderr);
        assert!(
            output.status.code() == Some(1) && told.contains(cause) && !told.contains("s3cret"),
            "{told}"
        );
        assert!(
            told.contains(&format!("peer.invalid:7700 through {scheme}://127.0.0.1:{}", mock.0)),
            "{told}"
        );
    }
}

#[test]
fn only_the_option_turns_it_on_and_no_slip_shows_the_password() {
    let folder = Folder::of_two_owners();
    static WAS_CALLED: AtomicBool = AtomicBool::new(false);
    let mock = Mock::start(|_| {
        WAS_CALLED.store(true, Relaxed);
        Ok(())
    });
    let url = format!("http://{USER}@127.0.0.1:{}", mock.0);
    let keys = "--key two.key --peer one.pub --wait 0";
    let align = format!("align 1.csv --id patient -o x {keys}");
    for command in [&align, &format!("query 1.csv {keys}")] {
        let output = folder
            .command(&format!("{command} --connect 127.0.0.1:{}", free_port()))
            .env("HTTPS_PROXY", &url)
            .output()
            .unwrap();
        let told = text(&output.stderr);
        assert!(
            told.contains("HTTPS_PROXY is set")
                && told.contains("--proxy")
                && !told.contains("s3cret"),
            "{told}"
        );
    }
    for (slip, cause) in [
        (format!("--listen 127.0.0.1:0 --proxy {url}"), "the side that connects"),
        (format!("--connect a:1 --proxy {USER}@gate:1"), "must start with http://"),
        (format!("--connect a:1 {url}"), "unexpected argument"),
        (format!("--connect {url}"), "cannot use the address"),
    ] {
        let told = text(&folder.run(&format!("{align} {slip}")).stderr);
        assert!(told.contains(cause) && !told.contains("s3cret"), "{told}");
    }
    assert!(!WAS_CALLED.load(Relaxed));
}

#[test]
#[ignore = "needs tinyproxy and microsocks"]
fn real_proxies_carry_a_run_and_refuse_a_wrong_password() {
    let folder = Folder::of_two_owners();
    let direct = weights_of(folder.parties([format!("train #.csv {RUN}").as_str(); 2]));
    for scheme in ["http", "socks5"] {
        let [own, port] = [(); 2].map(|()| free_port());
        folder.write(
            "tiny.conf",
            format!("Port {own}\nListen 127.0.0.1\nBasicAuth ann s3cret\nConnectPort {port}\n"),
        );
        let line = if scheme == "http" {
            "tinyproxy -d -c tiny.conf".into()
        } else {
            format!("microsocks -i 127.0.0.1 -p {own} -u ann -P s3cret")
        };
        let mut command = Command::new(line.split(' ').next().unwrap());
        command.args(line.split(' ').skip(1)).current_dir(folder.path("."));
        let _proxy = Background::start(command);
        wait_until("the proxy listens", || TcpStream::connect(("127.0.0.1", own)).is_ok());
        let (target, proxy) =
            (format!("127.0.0.1:{port}"), |user: &str| format!("{scheme}://{user}127.0.0.1:{own}"));
        assert_eq!(
            weights_of(train_through(&folder, &proxy("ann:s3cret@"), &target, port)),
            direct
        );
        let align = format!(
            "align 2.csv --id patient -o x --key two.key --peer one.pub --wait 5 --connect {target} --proxy"
        );
        folder.refuses(
            &format!("{align} {}", proxy("ann:wrong@")),
            1,
            "does not accept our user and password",
        );
        folder.refuses(&format!("{align} {}", proxy("")), 1, "wants a user and a password");
    }
}
