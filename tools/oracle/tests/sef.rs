//! Generated stylesheets through both encodings of the SEF. The oracle itself runs them from MessagePack.

use std::rc::Rc;

use flong_compiler::Compiler;
use flong_oracle::Case;
use flong_runtime::NoHost;
use flong_sef::{Encoding, Stylesheet};

#[test]
fn a_sef_in_either_encoding_holds_the_whole_stylesheet() {
    let save = |sheet: &Stylesheet| [Encoding::Json, Encoding::MessagePack].map(|it| sheet.to_bytes(it, None).unwrap());
    let compile = |seed| Compiler::new(Rc::new(NoHost)).compile_text(&Case::new(seed).texts().stylesheet, None).ok();
    let sheets: Vec<_> = (0..200).filter_map(|seed| Some((seed, compile(seed)?.stylesheet))).collect();
    assert!(sheets.len() >= 180, "only {} compile", sheets.len());
    for (seed, sheet) in sheets {
        let saved = save(&sheet);
        for bytes in &saved {
            assert!(save(&Stylesheet::from_bytes(bytes, None).unwrap()) == saved, "seed {seed}");
        }
    }
}
