//! The network is used only with `--allow-net`. The server is the test's own.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};
use std::thread;

use crate::{Folder, Ran};

/// Gives the server's URL, and the paths that it is asked for.
fn serve() -> (String, Receiver<String>) {
    let (listener, (sender, requests)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let url = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> =
                BufReader::new(&stream).lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
            let path = head[0].split(' ').nth(1).unwrap();
            let (status, body) = match path {
                "/list.dtd" => ("200 OK", "<!ATTLIST a b CDATA 'default'>"),
                "/codes.xml" => ("200 OK", "<c>codes</c>"),
                _ => ("404 Not Found", ""),
            };
            sender.send(path.to_owned()).unwrap();
            write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len())
                .unwrap();
        }
    });
    (url, requests)
}

#[test]
fn nothing_is_fetched_unless_it_is_allowed() {
    let (url, requests) = serve();
    let folder = Folder::with_rule(&format!("[{{a/@b}}] {{doc-available('{url}/codes.xml')}}"));
    folder.write("in.xml", format!("<!DOCTYPE a SYSTEM '{url}/list.dtd'><a/>"));
    let run = |line: &str| Ran::from(folder.command(line).env("NO_PROXY", "*").output().unwrap());
    for line in ["flong run a.xsl in.xml", "flong xsltproc a.xsl in.xml", "flong saxon in.xml a.xsl"] {
        assert_eq!(run(line).stdout, "[] false");
    }
    run("flong run a.xsl in.xml --allow-net --sandbox").fails(2, &["--allow-net", "--sandbox"]);
    assert_eq!(requests.try_iter().count(), 0);
    assert_eq!(run("flong run a.xsl in.xml --allow-net").ok(), "[default] true");
    assert_eq!(requests.try_iter().collect::<Vec<_>>(), ["/list.dtd", "/codes.xml"]);
    run(&format!("flong run a.xsl {url}/gone.xml --allow-net")).fails(1, &["gone.xml", "404"]);
}
