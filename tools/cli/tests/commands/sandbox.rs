//! `--sandbox`: what an untrusted stylesheet can read, write and see.

use crate::{Folder, Ran, contains, stylesheet};

const OUTSIDE: &str = "outside the folders that are allowed";

fn with_files(declarations: &str) -> Folder {
    let folder = Folder::with(declarations);
    folder.write("data/open.xml", "<a>open</a>");
    folder.write("data-private/closed.xml", "<a>closed</a>");
    folder
}

#[test]
fn it_reads_only_under_the_roots() {
    let folder = with_files(
        "<xsl:param name='f'/><xsl:template match='/'>{unparsed-text($f)} {count(document('')/*)}</xsl:template>",
    );
    let read = |file: &str| folder.run(&format!("flong run a.xsl in.xml --sandbox --allow-read data --param f={file}"));
    assert_eq!(read("data/open.xml").ok(), "<a>open</a> 1");
    for file in ["data-private/closed.xml", "data/../data-private/closed.xml", "data/%2E%2E/in.xml", "none.xml"] {
        read(file).fails(1, &["FOUT1170", OUTSIDE]);
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../data-private", folder.path("data/link")).unwrap();
        read("data/link/closed.xml").fails(1, &[OUTSIDE]);
    }
    folder.run("flong run a.xsl in.xml --sandbox --allow-read none").fails(1, &["cannot read none"]);
}

#[test]
fn modules_entities_inclusions_and_collections_are_confined_too() {
    let folder = with_files("<xsl:import href='data-private/b.xsl'/>");
    folder.write("data-private/b.xsl", stylesheet("<xsl:template match='/'>{.}</xsl:template>"));
    // The cache holds the stylesheet by now, and must not lend it.
    assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "ab");
    folder.run("flong run a.xsl in.xml --sandbox").fails(1, &["XTSE0165", OUTSIDE]);
    folder.write("entity.xml", "<!DOCTYPE a [<!ENTITY e SYSTEM 'data-private/closed.xml'>]><a>&e;</a>");
    folder.write("include.xml", "<include xmlns='http://www.w3.org/2001/XInclude' href='data-private/closed.xml'/>");
    for source in ["entity.xml", "include.xml --xinclude"] {
        assert_eq!(folder.run(&format!("flong xpath string() {source}")).ok(), "closed\n");
        folder.run(&format!("flong xpath string() {source} --sandbox")).fails(1, &[OUTSIDE]);
    }
    folder.run("flong xpath uri-collection('.') --sandbox --allow-read data").fails(1, &[OUTSIDE]);
    assert_eq!(folder.run("flong xpath collection('data')!string() --sandbox --allow-read data").ok(), "open\n");
}

#[test]
fn it_sees_no_environment_variable() {
    let folder = Folder::with_rule("[{environment-variable('GREETING')}] {count(available-environment-variables())}");
    folder.run("flong compile a.xsl -o a.sef").ok();
    let output = folder.command("flong-run a.sef in.xml --sandbox").env("GREETING", "hi").output();
    assert_eq!(Ran::from(output.unwrap()).ok(), "[] 0");
}

#[test]
fn it_writes_only_into_the_output_folder() {
    let folder = Folder::with(
        "<xsl:param name='f'/><xsl:template match='/'>main<xsl:result-document href='{$f}'>x</xsl:result-document></xsl:template>",
    );
    let write = |file: &str, output: &str| {
        folder.run(format!("flong run a.xsl in.xml --sandbox --param f={file} {output}").trim())
    };
    for (file, output) in [("../x.txt", "-o out/a.txt"), ("new/%2E%2E/%2E%2E/x.txt", "--out-dir out"), ("x.txt", "")] {
        write(file, output).fails(1, &["cannot write", OUTSIDE]);
    }
    assert_eq!(folder.names(), ["a.xsl", "in.xml"]);
    write("deep/x.txt", "-o out/a.txt").ok();
    assert_eq!(folder.tree("out"), ["a.txt", "deep/x.txt"]);
    #[cfg(unix)]
    for (link, target, file) in [("up", "..", "up/x.txt"), ("dangling", "../x.txt", "dangling")] {
        std::os::unix::fs::symlink(target, folder.path("out").join(link)).unwrap();
        contains(&write(file, "--out-dir out").stderr, &[OUTSIDE]);
        assert_eq!(folder.names(), ["a.xsl", "in.xml", "out"]);
    }
}

#[test]
fn it_reads_the_packages_that_are_named() {
    let folder = Folder::with("<xsl:use-package name='p'/><xsl:template match='/'>{$v}</xsl:template>");
    folder.write(
        "lib/p.xsl",
        "<package name='p' version='3.0' xmlns='http://www.w3.org/1999/XSL/Transform'>
           <variable name='v' select='7' visibility='public'/></package>",
    );
    assert_eq!(folder.run("flong run a.xsl in.xml --sandbox --package lib/p.xsl").ok(), "7");
    folder.run("flong check a.xsl --sandbox --package lib/p.xsl").ok();
}
