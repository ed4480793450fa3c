//! Files as people save them give the clean file's result, and common slips get a message with the fix.

use crate::{Folder, contains, stylesheet};

const RULE: &str = "<xsl:template match='/'>{/a}|{json-doc('data.json')?k}|{unparsed-text-lines('notes.txt')}|ß\n\
                    </xsl:template>";
const RESULT: &str = "é\nè|ü|ñ ç|ß\n";

fn files() -> [(&'static str, String); 4] {
    [
        ("a.xsl", stylesheet(RULE)),
        ("in.xml", "<a>é\nè</a>\n".into()),
        ("data.json", "{\n\"k\": \"ü\"}\n".into()),
        ("notes.txt", "ñ\nç\n".into()),
    ]
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn marks_wide_encodings_and_line_ends_change_nothing() {
    let forms: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for form in forms {
        let folder = Folder::with("");
        files().iter().for_each(|(name, text)| folder.write(name, form(text)));
        assert_eq!(folder.run("flong run a.xsl in.xml").ok(), RESULT);
        assert_eq!(folder.run("flong xpath ?k data.json").ok(), "ü\n");
    }
}

#[test]
fn declared_legacy_encodings_are_read() {
    for encoding in ["ISO-8859-1", "windows-1252", "iso-8859-15"] {
        let folder = Folder::with("");
        for (name, text) in files() {
            let declared = latin1(&format!("<?xml version='1.0' encoding='{encoding}'?>\n{text}"));
            folder.write(name, if text.starts_with('<') { declared } else { text.into() });
        }
        assert_eq!(folder.run("flong run a.xsl in.xml").ok(), RESULT);
        folder.write("old.txt", latin1("ñ"));
        assert_eq!(folder.run(&format!("flong xpath unparsed-text('old.txt','{encoding}')")).ok(), "ñ\n");
    }
}

#[test]
fn odd_paths_work() {
    for name in ["my files", "100%", "%41", "a#b", "été"] {
        let folder = Folder::with("");
        files().iter().for_each(|(file, text)| folder.write(&format!("{name}/{file}"), text));
        let typed = name.replace(' ', "~");
        folder.run(&format!("flong compile {typed}/a.xsl -o {typed}/{typed}.sef")).ok();
        assert_eq!(folder.run(&format!("flong run {typed}/a.xsl {typed}/in.xml")).ok(), RESULT);
        folder.run(&format!("flong-run {typed}/{typed}.sef {typed}/in.xml -o {typed}/{typed}.txt")).ok();
        assert_eq!(folder.read(&format!("{name}/{name}.txt")), RESULT);
    }
}

#[test]
fn slips_in_a_source_or_a_stylesheet_name_the_cause_and_the_fix() {
    let slips: [(Vec<u8>, &[&str]); 6] = [
        (vec![0x1F, 0x8B, 8, 0], &["compressed", "unpack it"]),
        (latin1("<?xml version='1.0' encoding='UTF-8'?>\n<a>é</a>"), &[":2:4", "not valid UTF-8", "save it as UTF-8"]),
        ("<?xml version='1.0' encoding='UTF-16'?><a/>".into(), &["UTF-16", "hint"]),
        ("\n<?xml version='1.0'?><a/>".into(), &[":2:", "XML declaration", "remove"]),
        ("<a>salt & pepper</a>".into(), &[":1:9", "&amp;"]),
        ("<a>&nbsp;</a>".into(), &[":1:4", "&nbsp;", "&#160;"]),
    ];
    for (content, parts) in slips {
        for name in ["in.xml", "a.xsl"] {
            let folder = Folder::with("");
            folder.write(name, &content);
            folder.run("flong run a.xsl in.xml").fails(1, &[parts, &[name]].concat());
        }
    }
}

#[test]
fn text_in_an_undeclared_encoding_is_not_guessed() {
    let folder = Folder::with("");
    folder.write("old.txt", latin1("año"));
    folder
        .run("flong xpath unparsed-text('old.txt')")
        .fails(1, &["old.txt", "not valid UTF-8", "give unparsed-text() its encoding"]);
}

#[test]
fn json_is_read_in_one_way_as_a_source_and_by_json_doc() {
    let folder = Folder::with("");
    let lines = ["flong xpath . D.JSON", "flong xpath json-doc('D.JSON')"];
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        folder.write("D.JSON", Vec::from_iter("\"año\"".encode_utf16().flat_map(unit)));
        lines.iter().for_each(|line| assert_eq!(folder.run(line).ok(), "año\n"));
    }
    let slips: [(Vec<u8>, &[&str]); 3] = [
        (latin1("[\n\"año\"]"), &["D.JSON:2:3", "not valid UTF-8", "save it as UTF-8"]),
        ("\u{FEFF}[]".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(), &["D.JSON", "UTF-32"]),
        ("[1,\nNaN]".into(), &["D.JSON", "line 2, column 1", "expected a value"]),
    ];
    for (content, parts) in slips {
        folder.write("D.JSON", content);
        lines.iter().for_each(|line| folder.run(line).fails(1, parts));
    }
}

#[test]
fn a_json_sef_may_have_a_mark_and_other_line_ends_but_not_utf_16() {
    let folder = Folder::with_rule("é{.}");
    folder.run("flong compile a.xsl -o a.sef.json").ok();
    let text = format!("\u{FEFF}{}", folder.read("a.sef.json").replace('\n', "\r\n"));
    for line in ["flong run a.sef.json in.xml", "flong-run a.sef.json in.xml"] {
        folder.write("a.sef.json", &text);
        assert_eq!(folder.run(line).ok(), "éab");
        folder.write("a.sef.json", Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)));
        folder.run(line).fails(1, &["FLNG0001", "is in UTF-16", "must be in UTF-8"]);
    }
}

#[test]
fn utf_8_that_declares_a_legacy_encoding_gets_a_warning() {
    let mislabelled = |text: &str| format!("<?xml version='1.0' encoding='ISO-8859-1'?>{text}");
    for (name, text, declarations) in [
        ("in.xml", "<a>é</a>".to_owned(), ""),
        ("in.xml", "<a>é</a>".to_owned(), "<xsl:mode streamable='yes'/>"),
        ("a.xsl", stylesheet("<xsl:template match='/'>é</xsl:template>"), ""),
    ] {
        let folder = Folder::with(declarations);
        folder.write(name, mislabelled(&text));
        let ran = folder.run("flong run a.xsl in.xml");
        assert_eq!((ran.code, &*ran.stdout), (Some(0), "Ã©"));
        contains(&ran.stderr, &["warning", name, "read as ISO-8859-1", "declare encoding=\"UTF-8\""]);
        folder.write(name, latin1(&mislabelled(&text)));
        assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "é");
    }
}

#[test]
fn swapped_arguments_are_recognized() {
    let folder = Folder::with("");
    folder.run("flong compile a.xsl -o a.sef").ok();
    for line in ["flong run in.xml a.xsl", "flong run in.xml a.sef", "flong-run in.xml a.sef"] {
        folder.run(line).fails(1, &["in.xml", "the stylesheet comes first"]);
    }
    folder.run("flong xsltproc in.xml a.xsl").fails(5, &["the stylesheet comes first: try a.xsl in.xml"]);
    folder.run("flong saxon a.xsl in.xml").fails(2, &["the source comes first: try in.xml a.xsl"]);
    folder.run("flong joost a.xsl in.xml").fails(1, &["the source comes first: try in.xml a.xsl"]);
    folder.run("flong xpath in.xml //item").fails(1, &["the expression comes first: try '//item' in.xml"]);
}

#[test]
fn a_pattern_that_misses_because_of_a_default_namespace_gets_a_warning() {
    let folder = Folder::with("<xsl:template match='item'>[{.}]</xsl:template>");
    folder.write("in.xml", "<list xmlns='urn:f'><item>a</item></list>");
    let ran = folder.run("flong run a.xsl in.xml");
    assert_eq!((ran.code, &*ran.stdout), (Some(0), "a"));
    contains(&ran.stderr, &["the pattern \"item\"", "xpath-default-namespace=\"urn:f\""]);

    folder.write("a.xsl", stylesheet("<xsl:mode streamable='yes'/><xsl:template match='item'/>"));
    folder.write("long.xml", format!("<list xmlns='urn:f'>{}a</list>", "<item/>".repeat(50_000)));
    let ran = folder.run("flong run a.xsl long.xml");
    assert_eq!((ran.code, &*ran.stdout), (Some(0), "a"));
    contains(&ran.stderr, &["no pattern", "xpath-default-namespace=\"urn:f\""]);

    let ran = folder.run("flong xpath //item in.xml");
    assert_eq!((ran.code, &*ran.stdout), (Some(0), ""));
    contains(&ran.stderr, &["the default namespace urn:f", "--namespace '=urn:f'"]);
    assert_eq!(folder.run("flong xpath //other in.xml").ok(), "");

    let both = "<xsl:template match='item'/><xsl:template match='f:item' mode='other'/>";
    folder.write("a.xsl", stylesheet(both));
    assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "a");
}
