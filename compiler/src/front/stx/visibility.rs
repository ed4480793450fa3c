//! Which templates and procedures a group sees, and with what precedence (STX §2.3).

use flong_sef::{QName, TemplateId};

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

    pub fn category(&self, template: &Declared, base: usize) -> Option<Category> {
        self.categories(template, base).next()
    }

    pub fn procedures(&self) -> impl Iterator<Item = (usize, &Declared)> {
        self.templates.iter().enumerate().filter(|it| local_name(&it.1.element) == "procedure")
    }

    pub fn procedure(&self, name: &QName, base: usize) -> Option<TemplateId> {
        let named = self.procedures().filter(|it| it.1.name == *name);
        named.filter_map(|(index, it)| Some((self.category(it, base)?, index))).min().map(|it| template_id(it.1))
    }

    /// No group may see two procedures of one name in one category.
    pub fn check_procedures(&self) {
        for (index, own) in self.procedures() {
            let clashes = |other: &Declared| {
                let meet =
                    |base| self.categories(own, base).any(|it| self.categories(other, base).any(|its| its == it));
                other.name == own.name && (0..self.groups.len()).any(meet)
            };
            if let Some((_, other)) = self.procedures().take_while(|it| it.0 < index).find(|it| clashes(it.1)) {
                self.duplicate(&own.element, "a visible procedure", &other.element);
            }
        }
    }
}
