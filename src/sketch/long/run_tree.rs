//! An ordered list of runs with O(log r) search, growth and insertion: a counted B-tree.

/// Runs are numbered in the order in which they are made.
pub(super) type RunId = u32;
/// An empty run at the front, so that every real run is inserted after another.
pub(super) const FRONT: RunId = 0;

const FANOUT: usize = 16;
/// Above every position, and far from overflow.
const UNUSED: u64 = 1 << 62;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SymbolSet([u64; 4]);

impl SymbolSet {
    pub fn of(symbols: impl IntoIterator<Item = u8>) -> Self {
        let mut set = Self::default();
        for symbol in symbols {
            set.0[usize::from(symbol / 64)] |= 1 << (symbol % 64);
        }
        set
    }

    fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    fn meets(self, other: Self) -> bool {
        self.0.iter().zip(other.0).any(|(ours, theirs)| ours & theirs != 0)
    }
}

#[derive(Clone, Copy, Debug)]
struct Slot {
    node: u32,
    index: u8,
}

#[derive(Clone, Debug)]
struct Node {
    /// The total length of the children up to and including each.
    ends: [u64; FANOUT],
    /// Runs in a leaf, nodes otherwise.
    children: [u32; FANOUT],
    len: usize,
    is_leaf: bool,
    parent: Option<Slot>,
    symbols: SymbolSet,
}

impl Node {
    fn new(is_leaf: bool) -> Self {
        let symbols = SymbolSet::default();
        Self {
            ends: [UNUSED; FANOUT],
            children: [0; FANOUT],
            len: 0,
            is_leaf,
            parent: None,
            symbols,
        }
    }

    #[inline]
    fn start_of(&self, index: usize) -> u64 {
        if index == 0 { 0 } else { self.ends[index - 1] }
    }
}

#[derive(Clone, Debug)]
pub(super) struct RunTree {
    nodes: Vec<Node>,
    root: u32,
    slots: Vec<Slot>,
    symbols: Vec<u8>,
}

impl RunTree {
    pub fn new() -> Self {
        let mut root = Node::new(true);
        (root.ends[0], root.len) = (0, 1);
        Self {
            nodes: vec![root],
            root: 0,
            slots: vec![Slot { node: 0, index: 0 }],
            symbols: vec![0],
        }
    }

    pub fn runs(&self) -> usize {
        self.slots.len() - 1
    }

    pub fn total(&self) -> u64 {
        let root = self.node(self.root);
        root.start_of(root.len)
    }

    #[inline]
    pub fn symbol(&self, run: RunId) -> u8 {
        self.symbols[run as usize]
    }

    #[inline]
    pub fn length(&self, run: RunId) -> u64 {
        let Slot { node, index } = self.slots[run as usize];
        self.node(node).ends[usize::from(index)] - self.node(node).start_of(index.into())
    }

    /// The run that holds `position`, which is below the total, and how far into it that lies.
    #[inline]
    pub fn find(&self, mut position: u64) -> (RunId, u64) {
        let mut node = self.node(self.root);
        loop {
            let index = node.ends.partition_point(|&end| end <= position);
            position -= node.start_of(index);
            if node.is_leaf {
                return (node.children[index], position);
            }
            node = self.node(node.children[index]);
        }
    }

    /// The position of the run's first symbol.
    #[inline]
    pub fn start(&self, run: RunId) -> u64 {
        self.path(run).map(|slot| self.node(slot.node).start_of(slot.index.into())).sum()
    }

    #[inline]
    pub fn resize(&mut self, run: RunId, change: i64) {
        let mut next = Some(self.slots[run as usize]);
        while let Some(slot) = next {
            let node = &mut self.nodes[slot.node as usize];
            for end in &mut node.ends[slot.index.into()..] {
                *end = end.wrapping_add_signed(change);
            }
            next = node.parent;
        }
    }

    pub fn insert_after(&mut self, previous: RunId, symbol: u8, length: u64) -> RunId {
        self.make_room(self.slots[previous as usize].node);
        let (run, slot) = (self.slots.len() as RunId, self.slots[previous as usize]);
        self.slots.push(slot);
        self.symbols.push(symbol);
        self.insert_child(slot, run, 0);
        self.resize(run, length as i64);
        let mut next = Some(slot);
        while let Some(slot) = next {
            let node = &mut self.nodes[slot.node as usize];
            node.symbols = node.symbols.union(SymbolSet::of([symbol]));
            next = node.parent;
        }
        run
    }

    /// The last run before `run` whose symbol is `wanted`.
    pub fn last_before(&self, run: RunId, wanted: SymbolSet) -> Option<RunId> {
        self.path(run)
            .find_map(|slot| self.last_under(self.node(slot.node), slot.index.into(), wanted))
    }

    /// The last run of all whose symbol is `wanted`.
    pub fn last(&self, wanted: SymbolSet) -> Option<RunId> {
        self.last_under(self.node(self.root), self.node(self.root).len, wanted)
    }

    fn last_under(&self, node: &Node, before: usize, wanted: SymbolSet) -> Option<RunId> {
        let matches = |&&child: &&u32| self.symbols_of(node, child).meets(wanted);
        let child = *node.children[..before].iter().rfind(matches)?;
        if node.is_leaf {
            Some(child)
        } else {
            self.last_under(self.node(child), self.node(child).len, wanted)
        }
    }

    fn symbols_of(&self, parent: &Node, child: u32) -> SymbolSet {
        if parent.is_leaf {
            SymbolSet::of((child != FRONT).then(|| self.symbol(child)))
        } else {
            self.node(child).symbols
        }
    }

    #[inline]
    fn node(&self, id: u32) -> &Node {
        &self.nodes[id as usize]
    }

    #[inline]
    fn path(&self, run: RunId) -> impl Iterator<Item = Slot> {
        std::iter::successors(Some(self.slots[run as usize]), |slot| self.node(slot.node).parent)
    }

    /// Puts `child` after `slot`, in a node with room, and hands it the last `taken` of that slot.
    fn insert_child(&mut self, slot: Slot, child: u32, taken: u64) {
        let (node, index) = (&mut self.nodes[slot.node as usize], usize::from(slot.index));
        node.ends.copy_within(index..node.len, index + 1);
        node.children.copy_within(index..node.len, index + 1);
        node.ends[index] -= taken;
        node.children[index + 1] = child;
        node.len += 1;
        self.adopt_children(slot.node);
    }

    /// Splits the node, and first its ancestors, if it is full.
    fn make_room(&mut self, id: u32) {
        const HALF: usize = FANOUT / 2;
        if self.node(id).len < FANOUT {
            return;
        }
        match self.node(id).parent {
            Some(parent) => self.make_room(parent.node),
            None => self.grow_root(),
        }
        let right_id = self.nodes.len() as u32;
        let left = &mut self.nodes[id as usize];
        let mut right = Node::new(left.is_leaf);
        for index in 0..HALF {
            right.ends[index] =
                std::mem::replace(&mut left.ends[HALF + index], UNUSED) - left.ends[HALF - 1];
            right.children[index] = left.children[HALF + index];
        }
        (left.len, right.len) = (HALF, HALF);
        let (parent, moved) =
            (left.parent.expect("a full root was given a parent"), right.ends[HALF - 1]);
        self.nodes.push(right);
        self.adopt_children(right_id);
        for half in [id, right_id] {
            let node = self.node(half);
            let sets = node.children[..HALF].iter().map(|&child| self.symbols_of(node, child));
            self.nodes[half as usize].symbols = sets.fold(SymbolSet::default(), SymbolSet::union);
        }
        self.insert_child(parent, right_id, moved);
    }

    fn grow_root(&mut self) {
        let mut root = Node::new(false);
        (root.ends[0], root.children[0], root.len) = (self.total(), self.root, 1);
        root.symbols = self.node(self.root).symbols;
        self.root = self.nodes.len() as u32;
        self.nodes.push(root);
        self.adopt_children(self.root);
    }

    fn adopt_children(&mut self, id: u32) {
        let Node { children, len, is_leaf, .. } = *self.node(id);
        for (index, &child) in (0..).zip(&children[..len]) {
            let slot = Slot { node: id, index };
            if is_leaf {
                self.slots[child as usize] = slot;
            } else {
                self.nodes[child as usize].parent = Some(slot);
            }
        }
    }
}
