//! SEFs are deterministic and can be moved, and a damaged one is refused.

use std::fs;

use crate::{Folder, contains, stylesheet};

const ENCODINGS: [&str; 2] = ["sef", "sef.json"];

/// A project with two modules, a data file, and a table inside the stylesheet.
fn project() -> Folder {
    let folder = Folder::with("");
    let main = "<xsl:include href='lib/b.xsl'/><f:table>inner</f:table>
        <xsl:template match='/'>{document('')//f:table} <xsl:apply-templates/></xsl:template>";
    folder.write("project/a.xsl", stylesheet(main));
    let included = "<xsl:template match='item'>{doc('words.xml')//*[name() = current()]}</xsl:template>";
    folder.write("project/lib/b.xsl", stylesheet(included));
    folder.write("project/lib/words.xml", "<words><a>1</a><b>2</b></words>");
    folder
}

#[test]
fn a_sef_moves_with_its_data_files_and_without_its_sources() {
    for encoding in ENCODINGS {
        let folder = project();
        folder.run(&format!("flong compile project/a.xsl -o project/a.{encoding}")).ok();
        ["project/a.xsl", "project/lib/b.xsl"].iter().for_each(|name| fs::remove_file(folder.path(name)).unwrap());
        fs::rename(folder.path("project"), folder.path("é 100% #1")).unwrap();
        assert_eq!(folder.run(&format!("flong-run é~100%~#1/a.{encoding} in.xml")).ok(), "inner 12");
    }
}

#[test]
fn embedded_files_need_not_exist_any_more() {
    for (encoding, embedded) in ENCODINGS.into_iter().zip(["project/lib", "project/lib/words.xml"]) {
        let folder = project();
        folder.run(&format!("flong compile project/a.xsl -o a.{encoding} --embed {embedded}")).ok();
        fs::remove_dir_all(folder.path("project")).unwrap();
        assert_eq!(folder.run(&format!("flong-run a.{encoding} in.xml")).ok(), "inner 12");
    }
}

#[test]
fn the_same_sources_give_the_same_bytes_in_any_folder() {
    for encoding in ENCODINGS {
        let [first, second] = [project(), project()].map(|folder| {
            folder.run(&format!("flong compile project/a.xsl -o a.{encoding}")).ok();
            fs::read(folder.path(&format!("a.{encoding}"))).unwrap()
        });
        assert_eq!(first, second);
        assert_eq!(first.starts_with(b"{"), encoding == "sef.json");
    }
}

#[test]
fn a_truncated_sef_is_refused() {
    let folder = project();
    for encoding in ENCODINGS {
        folder.run(&format!("flong compile project/a.xsl -o a.{encoding}")).ok();
        let bytes = fs::read(folder.path(&format!("a.{encoding}"))).unwrap();
        for length in [5, bytes.len() / 2, bytes.len() - 3] {
            folder.write("cut.sef", &bytes[..length]);
            for line in ["flong-run cut.sef in.xml", "flong run cut.sef in.xml", "flong check cut.sef"] {
                folder.run(line).fails(1, &["error[FLNG0001]: the SEF is damaged", "--> cut.sef"]);
            }
        }
    }
}

#[test]
fn a_changed_byte_never_causes_a_crash() {
    let folder = project();
    for encoding in ENCODINGS {
        folder.run(&format!("flong compile project/a.xsl -o a.{encoding}")).ok();
        let bytes = fs::read(folder.path(&format!("a.{encoding}"))).unwrap();
        let mut refused = 0;
        for index in (0..bytes.len()).step_by(bytes.len() / 50) {
            let mut changed = bytes.clone();
            changed[index] ^= 0x15;
            folder.write("changed.sef", changed);
            for line in ["flong-run changed.sef in.xml", "flong explain changed.sef"] {
                let ran = folder.run(line);
                assert!(ran.code == Some(0) || (ran.code == Some(1) && ran.stderr.starts_with("error")), "{ran:?}");
                refused += usize::from(ran.code == Some(1));
            }
        }
        assert!(refused > 10);
    }
}

#[test]
fn dynamic_evaluation_needs_the_command_that_has_a_compiler() {
    let folder = Folder::with_rule("<xsl:evaluate xpath='\"count(//\" || name(*/*[1]) || \")\"' context-item='.'/>");
    folder.run("flong compile a.xsl -o a.sef.json").ok();
    contains(&folder.read("a.sef.json"), &[r#""features":["compiler"]"#]);
    assert_eq!(folder.run("flong run a.sef.json in.xml").ok(), "2");
    folder.run("flong-run a.sef.json in.xml").fails(1, &["needs a compiler", "flong run"]);
}
