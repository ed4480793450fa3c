//! What `flong-run` says to files that are not its SEFs. The tests that need a compiler are in `flong-cli`.

use std::fs;
use std::process::Command;

/// The exit code and the message for a file with this content.
fn refusal(content: &[u8]) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.sef"), content).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_flong-run")).current_dir(&folder).arg("a.sef").output().unwrap();
    assert!(output.stdout.is_empty());
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_source_stylesheet_or_an_empty_file_is_not_a_sef() {
    let message = "error[FLNG0001]: this is not a SEF: compile the stylesheet with `flong compile`\n  --> a.sef\n";
    assert_eq!(refusal(b"<xsl:stylesheet/>"), (Some(1), message.to_owned()));
    assert_eq!(refusal(b""), (Some(1), message.to_owned()));
}

#[test]
fn an_export_file_of_saxon_must_be_recompiled() {
    for start in [r#"{"N":"package","version":"30"}"#, r#"<package xmlns="http://ns.saxonica.com/xslt/export"/>"#] {
        let (code, message) = refusal(start.as_bytes());
        assert_eq!(code, Some(1));
        assert!(message.contains("Saxon export file: recompile the source"), "{message}");
    }
}
