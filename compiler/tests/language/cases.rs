//! Each folder of `cases` holds a stylesheet, an input and the exact result.

use std::fs;
use std::path::Path;

use crate::support::{compiler, outcome};

#[test]
fn whole_stylesheets_give_their_expected_results() {
    let folders = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/language/cases")).unwrap();
    let folders: Vec<_> = folders.map(|entry| entry.unwrap().path()).collect();
    assert!(!folders.is_empty());
    for folder in folders {
        let read = |name| fs::read_to_string(folder.join(name)).unwrap();
        for optimize in [true, false] {
            let compiled = compiler(&[]).optimize(optimize).compile_text(&read("sheet.xsl"), Some("test:/sheet.xsl"));
            assert_eq!(outcome(compiled, &read("input.xml")), read("expected.out"), "{}", folder.display());
        }
    }
}
