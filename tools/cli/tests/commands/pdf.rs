//! `--pdf` and `-pdf`.

use std::fs;

use crate::stx::sheet;
use crate::{Folder, Ran};

#[test]
fn a_missing_formatter_is_explained() {
    let folder = Folder::with("");
    let ran =
        Ran::from(folder.command("flong run a.xsl in.xml --pdf -o a.pdf").env("FLONG_FOP", "./none").output().unwrap());
    ran.fails(1, &["was not found", "apt-get install fop"]);
    folder.run("flong run a.xsl in.xml --pdf --sandbox").fails(2, &["--pdf", "--sandbox"]);
    assert_eq!(folder.names(), ["a.xsl", "in.xml"]);
}

#[test]
#[ignore = "needs Apache FOP"]
fn formatting_objects_become_a_pdf() {
    let folder = Folder::with("");
    let rule = "<s:template match='list'><root xmlns='http://www.w3.org/1999/XSL/Format'><layout-master-set>\
        <simple-page-master master-name='p'><region-body/></simple-page-master></layout-master-set>\
        <page-sequence master-reference='p'><flow flow-name='xsl-region-body'><block><s:value-of select='name()'/></block>\
        </flow></page-sequence></root></s:template>";
    folder.write("fo.stx", sheet(rule));
    let ran = folder.run("flong joost -pdf -o a.pdf in.xml fo.stx");
    assert_eq!(ran.code, Some(0), "{}", ran.stderr);
    assert!(fs::read(folder.path("a.pdf")).unwrap().starts_with(b"%PDF-"));
    folder.run("flong run a.xsl in.xml --pdf -o b.pdf").fails(1, &["FOP failed"]);
    assert!(!folder.path("b.pdf").exists());
}
