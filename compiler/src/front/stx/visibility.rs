//! Which templates and procedures a group sees, and with what precedence (STX §2.3).

use flong_sef::{QName, TemplateId};
use foldhash::HashMap;

use super::group::{Declared, Sheet, template_id};
use super::syntax::{Attributes, local_name};

/// The best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Category {
    /// Those of the group itself, and the public ones of its children.
    Own,
    /// Those that the groups around it make visible within themselves.
    Inherited,
    Global,
}

/// The indices of a sheet's templates and procedures, in ascending order in each list.
#[derive(Default)]
pub(super) struct TemplateIndex {
    procedures: HashMap<QName, Vec<usize>>,
    /// By group: the templates in it or in one of its children.
    near: HashMap<usize, Vec<usize>>,
    /// By group: its templates with `visibility="group"`.
    handed_down: HashMap<usize, Vec<usize>>,
    global: Vec<usize>,
}

impl TemplateIndex {
    pub fn of(sheet: &Sheet) -> TemplateIndex {
        let mut all = TemplateIndex::default();
        for (index, Declared { element, group, name }) in sheet.templates.iter().enumerate() {
            if local_name(element) == "procedure" {
                all.procedures.entry(name.clone()).or_default().push(index);
                continue;
            }
            sheet.and_ancestors(*group).take(2).for_each(|base| all.near.entry(base).or_default().push(index));
            match element.word("visibility") {
                Some("group") => all.handed_down.entry(*group).or_default().push(index),
                Some("global") => all.global.push(index),
                _ => {}
            }
        }
        all
    }
}

impl Sheet<'_> {
    /// Every category that a template is in, as seen from a base group.
    fn categories(&self, template: &Declared, base: usize) -> impl Iterator<Item = Category> + use<> {
        let (home, visibility) = (&self.groups[template.group], template.element.word("visibility"));
        let is_public =
            template.element.word("public").map_or(local_name(&home.element) == "transform", |it| it == "yes");
        let is_inherited = visibility == Some("group") || visibility == Some("global") && template.group != base;
        let all = [
            (Category::Own, template.group == base || is_public && home.parent == Some(base)),
            (Category::Inherited, is_inherited && self.and_ancestors(base).any(|group| group == template.group)),
            (Category::Global, visibility == Some("global")),
        ];
        all.into_iter().filter(|it| it.1).map(|it| it.0)
    }

    fn category(&self, index: usize, base: usize) -> Option<(Category, usize)> {
        Some((self.categories(&self.templates[index], base).next()?, index))
    }

    /// The templates that a group sees, in the order of the sheet, each with its best category.
    pub fn visible_templates(&self, base: usize) -> Vec<(Category, usize)> {
        let TemplateIndex { near, handed_down, global, .. } = &self.template_index;
        let lists = self.and_ancestors(base).filter_map(|group| handed_down.get(&group)).chain(near.get(&base));
        let mut all: Vec<usize> = lists.chain([global]).flatten().copied().collect();
        all.sort_unstable();
        all.dedup();
        all.into_iter().filter_map(|index| self.category(index, base)).collect()
    }

    pub fn procedure_names(&self) -> impl Iterator<Item = &QName> {
        self.template_index.procedures.keys()
    }

    /// The indices of the procedures with this name, whatever their visibility.
    pub fn procedures(&self, name: &QName) -> &[usize] {
        self.template_index.procedures.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn procedure(&self, name: &QName, base: usize) -> Option<TemplateId> {
        self.procedures(name).iter().filter_map(|&index| self.category(index, base)).min().map(|it| template_id(it.1))
    }

    /// No group may see two procedures of one name in one category.
    pub fn check_procedures(&self) {
        for namesakes in self.template_index.procedures.values() {
            let all = || namesakes.iter().map(|&index| &self.templates[index]);
            for (earlier, own) in all().enumerate() {
                let clashes = |other: &&Declared| {
                    let meet =
                        |base| self.categories(own, base).any(|it| self.categories(other, base).any(|its| its == it));
                    (0..self.groups.len()).any(meet)
                };
                if let Some(other) = all().take(earlier).find(clashes) {
                    self.duplicate(&own.element, "a visible procedure", &other.element);
                }
            }
        }
    }
}
