//! The oracle's own parts. Whether the engine passes it is a step of `.ci/run`.

use flong_oracle::{Case, Difference, Ending, Outcome, Texts, Way, difference, run, shrink};

fn outcome(ending: Ending, messages: &[&str]) -> Outcome {
    Outcome { ending, messages: messages.iter().map(|it| it.to_string()).collect() }
}

fn result(text: &str) -> Outcome {
    outcome(Ending::Result(text.into()), &[])
}

fn failed(code: &str) -> Outcome {
    outcome(Ending::Failed { code: code.into(), text: String::new() }, &[])
}

#[test]
fn a_seed_always_gives_the_same_case() {
    assert_eq!(Case::new(5).texts(), Case::new(5).texts());
    assert_ne!(Case::new(5).texts(), Case::new(6).texts());
}

#[test]
fn nearly_all_cases_run_to_their_end() {
    let has_result = |seed| matches!(run(&Case::new(seed).texts(), Way::PLAIN).ending, Ending::Result(_));
    let count = (0..300).filter(|&seed| has_result(seed)).count();
    assert!(count >= 285, "only {count} of 300");
}

#[test]
fn a_case_shrinks_to_what_matters_and_stays_well_typed() {
    let iterates = |case: &Case| case.texts().stylesheet.contains("<xsl:iterate");
    for case in (0..).map(Case::new).filter(iterates).take(5) {
        let (large, small) = (case.texts(), shrink(case, iterates).texts());
        assert!(small.stylesheet.contains("<xsl:iterate") && small.stylesheet.len() < large.stylesheet.len());
        assert!(small.stylesheet.len() < 2000 && small.source.len() < 100, "{small:#?}");
        let outcome = run(&small, Way::PLAIN);
        assert!(matches!(outcome.ending, Ending::Result(_)), "{}\n{outcome}", small.stylesheet);
    }
}

#[test]
fn an_error_may_be_lost_or_changed_but_not_added() {
    let rejected = outcome(Ending::Rejected { code: "XPTY0004".into(), text: String::new() }, &[]);
    assert_eq!(difference(&failed("FOAR0001"), &result("a")), None);
    assert_eq!(difference(&failed("FOAR0001"), &failed("FORG0001")), None);
    assert_eq!(difference(&failed("CERTAIN"), &result("a")), Some(Difference::LostError));
    assert_eq!(difference(&result("a"), &failed("FOAR0001")), Some(Difference::AddedError("FOAR0001".into())));
    assert_eq!(difference(&failed("XPTY0004"), &rejected), Some(Difference::AddedStaticError("XPTY0004".into())));
    assert_eq!(difference(&result("a"), &result("b")), Some(Difference::Result));
    assert_eq!(difference(&result("a"), &outcome(Ending::Stopped, &[])), Some(Difference::NoEnd));
    assert_eq!(difference(&failed("FOAR0001"), &outcome(Ending::Panicked("".into()), &[])), Some(Difference::Panic));
}

#[test]
fn a_limit_that_is_reached_within_a_message_stops_the_run() {
    let stylesheet = "<out xsl:version='3.0' xmlns:xsl='http://www.w3.org/1999/XSL/Transform'>\
        <xsl:message select='count(fold-left(1 to 15, 1, function($all, $n) { $all, $all }))'/></out>";
    let texts = Texts { stylesheet: stylesheet.into(), ..Case::new(0).texts() };
    assert_eq!(run(&texts, Way::PLAIN).ending, Ending::Stopped);
    assert_eq!(run(&texts, Way { optimized: true, streamed: false }).messages, ["32768"]);
}

#[test]
fn only_optional_messages_may_be_left_out() {
    let said = |messages| outcome(Ending::Result(String::new()), messages);
    let agree = |other| difference(&said(&["a", "?x", "b", "?y"]), &said(other)).is_none();
    assert!(agree(&["a", "b"]) && agree(&["?y", "a", "b", "?x"]));
    assert!(!agree(&["a"]) && !agree(&["b", "a"]) && !agree(&["a", "b", "?x", "?x"]) && !agree(&["a", "b", "?z"]));
}

#[test]
fn a_run_without_end_is_stopped() {
    let stylesheet = r#"<out xsl:version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
        <xsl:for-each select="1 to 9000"><xsl:for-each select="1 to 9000"><e/></xsl:for-each></xsl:for-each></out>"#;
    let texts = Texts { stylesheet: stylesheet.into(), source: "<r/>".into(), ..Texts::default() };
    assert_eq!(run(&texts, Way::PLAIN).ending, Ending::Stopped);
}

#[test]
fn a_saved_case_loads_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    for texts in (0..40).map(|seed| Case::new(seed).texts()) {
        texts.save(folder.path(), "a note").unwrap();
        assert_eq!(Texts::load(folder.path()).unwrap(), texts);
    }
}
