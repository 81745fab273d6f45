//! Finds a value by its path, and a path by its offset.

use std::iter;
use std::ops::Range;

use super::tokens::{Kind, Token, Tokens};
use crate::problem::joined;

/// A value in a text.
#[derive(Clone, Copy, Debug)]
pub struct Node<'a> {
    source: &'a str,
    start: usize,
    end: usize,
}

/// A field of a struct, or an entry of a list, tuple or map.
#[derive(Clone, Copy, Debug)]
pub struct Item<'a> {
    /// The token before the colon.
    pub key: Option<Token<'a>>,
    /// The value.
    pub value: Node<'a>,
    /// The comma or closing bracket after it.
    pub ending: Token<'a>,
}

impl<'a> Item<'a> {
    /// From the key to the end of the value.
    pub fn span(&self) -> Range<usize> {
        self.key.map_or(self.value.start, |key| key.start)..self.value.end
    }

    fn name(&self) -> Option<&'a str> {
        self.key.map(|key| key.text.trim_start_matches("r#").trim_matches('"'))
    }
}

impl<'a> Node<'a> {
    /// The whole of `source`, less the comments around it.
    pub fn root(source: &'a str) -> Self {
        let mut tokens = Tokens::new(source);
        let first = tokens.next();
        let end = tokens.last().or(first).map_or(0, |last| last.end());
        Self { source, start: first.map_or(0, |first| first.start), end }
    }

    /// Where it stands.
    pub fn span(self) -> Range<usize> {
        self.start..self.end
    }

    /// Its text.
    pub fn text(self) -> &'a str {
        &self.source[self.span()]
    }

    fn tokens(self) -> Tokens<'a> {
        Tokens::within(self.source, self.span())
    }

    /// The name of its struct or variant.
    pub fn name(self) -> Option<&'a str> {
        leading_name(self.text())
    }

    /// Its opening bracket.
    pub fn bracket(self) -> Option<Token<'a>> {
        self.tokens().take(2).find(|token| token.kind == Kind::Open)
    }

    /// What stands directly inside its brackets.
    pub fn items(self) -> impl Iterator<Item = Item<'a>> {
        let inside = self.bracket().map_or(self.end, |bracket| bracket.end());
        let mut tokens = Tokens::within(self.source, inside..self.end);
        iter::from_fn(move || next_item(self.source, &mut tokens))
    }

    /// The value whose items a path counts: the list in `Each([...])`, the content of `Some(...)`, or else itself.
    pub fn content(self) -> Self {
        if self.bracket().is_none_or(|bracket| bracket.text != "(") {
            return self;
        }
        let mut items = self.items();
        match items.next() {
            Some(Item { key: None, value, .. })
                if (self.name() == Some("Some") || value.text().starts_with('[')) && items.next().is_none() =>
            {
                value
            }
            _ => self,
        }
    }

    /// The field with this name, or the entry with this index.
    pub fn child(self, segment: &str) -> Option<Item<'a>> {
        let index = segment.parse().ok();
        let is_meant = |(at, item): &(usize, Item)| item.name().map_or(index == Some(*at), |name| name == segment);
        self.content().items().enumerate().find(is_meant).map(|(_, item)| item)
    }

    /// The last item on the way along `segments` that is present, and how many segments lead to it.
    pub fn follow(self, segments: &[&str]) -> (Option<Item<'a>>, usize) {
        let mut last: Option<Item> = None;
        for (depth, segment) in segments.iter().enumerate() {
            match last.map_or(self, |item| item.value).child(segment) {
                Some(item) => last = Some(item),
                None => return (last, depth),
            }
        }
        (last, segments.len())
    }
}

/// The name of the struct or variant that `text` starts with.
pub(in crate::settings) fn leading_name(text: &str) -> Option<&str> {
    let first = Tokens::new(text).next()?;
    (first.is_name() && !first.is_number() && !matches!(first.text, "true" | "false")).then_some(first.text)
}

fn next_item<'a>(source: &'a str, tokens: &mut Tokens<'a>) -> Option<Item<'a>> {
    let (mut key, mut first, mut end, mut depth) = (None, None::<Token>, 0, 0_usize);
    loop {
        let token = tokens.next()?;
        match token.kind {
            Kind::Comma | Kind::Close if depth == 0 => {
                return Some(Item { key, value: Node { source, start: first?.start, end }, ending: token });
            }
            Kind::Colon if depth == 0 && key.is_none() => {
                key = first.take();
                continue;
            }
            Kind::Open => depth += 1,
            Kind::Close => depth -= 1,
            _ => {}
        }
        first.get_or_insert(token);
        end = token.end();
    }
}

/// The innermost brackets around an offset, and the value in them that the offset touches.
pub(in crate::settings) struct Place<'a> {
    pub(in crate::settings) offset: usize,
    pub(in crate::settings) parent: Node<'a>,
    pub(in crate::settings) parent_path: String,
    /// Empty where the brackets hold nothing at the offset.
    pub(in crate::settings) value: Node<'a>,
    pub(in crate::settings) path: String,
}

impl<'a> Place<'a> {
    pub(in crate::settings) fn at(text: &'a str, offset: usize) -> Self {
        let root = Node::root(text);
        let mut place = Self { offset, parent: root, parent_path: String::new(), value: root, path: String::new() };
        while place.value.bracket().is_some_and(|bracket| bracket.start < offset && offset < place.value.end) {
            place.parent = place.value;
            place.parent_path.clone_from(&place.path);
            let content = place.parent.content();
            if content.span() != place.parent.span() {
                place.value = content;
            } else if let Some((index, item)) =
                content.items().enumerate().find(|(_, item)| offset <= item.ending.start)
            {
                place.value = item.value;
                place.path = joined(&place.path, item.name().unwrap_or(&index.to_string()));
            } else {
                place.value = Node { source: text, start: offset, end: offset };
            }
        }
        place
    }

    /// Whether the offset is on the name of a field, ahead of its value.
    pub(in crate::settings) fn is_at_field_name(&self) -> bool {
        self.offset < self.value.start && self.parent.bracket().is_some_and(|bracket| bracket.text == "(")
    }
}
