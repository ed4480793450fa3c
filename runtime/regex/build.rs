//! Writes the Unicode blocks as two short tables. The crate that knows them finds a block by code that is ten times as
//! large, which the WebAssembly runtime has no room for.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let (mut names, mut rows, mut code) = (Vec::new(), Vec::<u32>::new(), 0);
    while code <= u32::from(char::MAX) {
        let block = char::from_u32(code).and_then(unicode_blocks::find_unicode_block);
        let (name, end) = block.map_or((String::new(), code + 16), |it| (it.name().replace(' ', ""), it.end() + 1));
        match rows.last_mut().filter(|_| names.last() == Some(&name)) {
            Some(last) => *last += (end - code) / 16,
            None => {
                names.push(name);
                rows.push((end - code) / 16);
            }
        }
        code = end;
    }
    let tables = format!("const NAMES: &str = {:?};\nconst ROWS: &[u16] = &{rows:?};\n", names.join(" "));
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("blocks.rs"), tables)?)
}
