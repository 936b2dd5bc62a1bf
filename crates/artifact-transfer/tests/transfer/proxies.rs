//! HTTP and SOCKS proxies. The rules for the variables are tested beside their code.

use std::{
    io::{self, Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::mpsc,
    thread,
};

use artifact_transfer::{Client, ClientOptions, Error};
use test_server::{Reply, Server};

use crate::{
    fixtures::{client_with, echo_server, read_unchecked},
    http2::Http2Server,
};

/// Starts a proxy for one connection. After `handshake` it relays to `server`, whatever was asked.
/// Returns its address, and a way to get what `handshake` returned.
fn start_tunnel(
    server: String,
    handshake: fn(&mut TcpStream) -> String,
) -> (String, mpsc::Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let (sender, asked) = mpsc::channel();

    thread::spawn(move || {
        let (mut client, _) = listener.accept().unwrap();
        sender.send(handshake(&mut client)).unwrap();

        let server = TcpStream::connect(server).unwrap();
        thread::scope(|scope| {
            scope.spawn(|| io::copy(&mut &server, &mut &client));
            let _ = io::copy(&mut &client, &mut &server);
            let _ = server.shutdown(Shutdown::Both);
        });
    });
    (address, asked)
}

fn read_bytes(stream: &mut TcpStream, count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    stream.read_exact(&mut bytes).unwrap();
    bytes
}

/// Reads a length of one byte, and then that much text.
fn read_field(stream: &mut TcpStream) -> String {
    let length = read_bytes(stream, 1)[0];
    String::from_utf8(read_bytes(stream, length.into())).unwrap()
}

fn accept_connect(stream: &mut TcpStream) -> String {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.extend(read_bytes(stream, 1));
    }
    stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
    String::from_utf8(head).unwrap()
}

/// Plays RFC 1928 with the login of RFC 1929. Returns `user:password@host`.
fn accept_socks5(stream: &mut TcpStream) -> String {
    read_bytes(stream, 1);
    let _methods = read_field(stream);
    stream.write_all(&[5, 2]).unwrap();

    read_bytes(stream, 1);
    let user = read_field(stream);
    let password = read_field(stream);
    stream.write_all(&[1, 0]).unwrap();

    assert_eq!(read_bytes(stream, 4), [5, 1, 0, 3], "a CONNECT to a name");
    let host = read_field(stream);
    let _port = read_bytes(stream, 2);
    stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();

    format!("{user}:{password}@{host}")
}

#[test]
fn plain_requests_are_handed_to_the_proxy_with_its_login() {
    let proxy = Server::start(|_| Reply::new(200, "x"));
    let client = client_with(|options| options.proxy = Some(format!("u:u@{}", proxy.address())));

    read_unchecked(&client, "http://compose.invalid/a").unwrap();

    let request = &proxy.requests()[0];
    assert_eq!(request.target, "http://compose.invalid/a");
    assert_eq!(request.header("proxy-authorization"), Some("Basic dTp1"));
}

#[test]
fn https_goes_through_a_tunnel() {
    let server = Http2Server::well_behaved();
    let server_address = format!("127.0.0.1:{}", server.port);
    let (proxy, asked) = start_tunnel(server_address.clone(), accept_connect);
    let client = client_with(|options| {
        options.proxy = Some(format!("http://u:u@{proxy}"));
        options.ca_file = Some(server.certificate());
    });

    assert_eq!(
        read_unchecked(&client, &server.url("file")).unwrap(),
        b"file"
    );

    let head = asked.try_recv().unwrap();
    assert!(
        head.starts_with(&format!("CONNECT {server_address} HTTP/1.1")),
        "{head}"
    );
    assert!(head.contains("Basic dTp1"), "{head}");
}

#[test]
fn a_socks_proxy_gets_the_login_and_looks_the_name_up() {
    let server = echo_server();
    let (proxy, asked) = start_tunnel(server.address(), accept_socks5);
    let client =
        client_with(|options| options.proxy = Some(format!("socks5h://me:p%40ss@{proxy}")));

    assert_eq!(
        read_unchecked(&client, "http://compose.invalid/file").unwrap(),
        b"file"
    );
    assert_eq!(asked.try_recv().unwrap(), "me:p@ss@compose.invalid");
}

#[test]
fn a_proxy_that_refuses_the_tunnel_is_named_and_its_password_is_not() {
    let proxy = Server::start(|_| Reply::new(407, ""));
    let client = client_with(|options| {
        options.proxy = Some(format!("http://me:secret@{}", proxy.address()))
    });

    let message = read_unchecked(&client, "https://compose.invalid/a")
        .unwrap_err()
        .to_string();

    assert!(
        message.contains(&format!("the proxy {}", proxy.address())),
        "{message}"
    );
    assert!(
        message.contains("407") && !message.contains("secret"),
        "{message}"
    );
}

#[test]
fn a_proxy_that_is_no_url_is_refused_at_once() {
    let mut options = ClientOptions::default();
    options.proxy = Some("htp://proxy.invalid:3128".to_owned());

    assert!(
        matches!(Client::new(options), Err(Error::Setup(message)) if message.contains("htp://"))
    );
}
