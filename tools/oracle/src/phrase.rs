//! A tree of shapes, and its text.

use crate::grammar::scope::Scope;
use crate::grammar::{Part, Shape};

/// A shape with a phrase in each of its holes.
#[derive(Clone)]
pub struct Phrase {
    pub shape: &'static Shape,
    pub children: Vec<Phrase>,
}

impl Phrase {
    /// Whether it is well typed in this scope.
    pub fn fits(&self, scope: Scope) -> bool {
        let mut holes = self.children.iter().zip(&self.shape.holes);
        scope.has(self.shape.needs) && holes.all(|(child, hole)| child.fits(hole.change.apply(scope)))
    }

    pub fn size(&self) -> usize {
        1 + self.children.iter().map(Phrase::size).sum::<usize>()
    }

    /// This phrase and all those inside it, outermost first.
    pub fn descendants(&self) -> Vec<&Phrase> {
        let mut all = vec![self];
        let mut next = 0;
        while let Some(&phrase) = all.get(next) {
            all.extend(&phrase.children);
            next += 1;
        }
        all
    }

    /// The text, and the declarations that its shapes ask for.
    pub fn write(&self) -> (String, String) {
        let mut writer = Writer::default();
        (writer.write(self), writer.declarations)
    }
}

#[derive(Default)]
struct Writer {
    declarations: String,
    numbers: usize,
    /// For each enclosing hole, the facts that it adds and the number of its shape.
    enclosing: Vec<(Scope, usize)>,
}

impl Writer {
    fn write(&mut self, phrase: &Phrase) -> String {
        self.numbers += usize::from(phrase.shape.parts.iter().any(|part| matches!(part, Part::OwnNumber)));
        let number = self.numbers;
        let mut holes = Vec::new();
        for (child, hole) in phrase.children.iter().zip(&phrase.shape.holes) {
            self.enclosing.push((hole.change.added, number));
            holes.push(self.write(child));
            self.enclosing.pop();
        }
        let mut text = String::new();
        let mut target = &mut text;
        for part in &phrase.shape.parts {
            match part {
                Part::Text(literal) => *target += literal,
                Part::Hole(index) => *target += &holes[*index],
                Part::OwnNumber => *target += &number.to_string(),
                Part::NumberOf(fact) => {
                    let giver = self.enclosing.iter().rfind(|(added, _)| added.has(*fact));
                    target.extend(giver.map(|(_, number)| number.to_string()));
                }
                Part::Declarations => target = &mut self.declarations,
            }
        }
        text
    }
}
