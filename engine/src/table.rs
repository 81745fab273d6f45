//! Entities of one kind, addressed as rows so that systems can loop over whole columns.

use hecs::{Archetype, ArchetypeColumn, ArchetypeColumnMut, Component, Entity, World};

/// The entities that have the same components, in the order in which they were spawned.
///
/// Rows stay put as long as none of these entities is despawned or gains or loses a component, so keep changing
/// state in fields.
#[derive(Clone, Copy, Debug)]
pub struct Table {
    archetype: usize,
}

impl Table {
    /// The table that holds `entity`, and its row there.
    ///
    /// # Panics
    /// If the entity is not in the world.
    pub fn locate(world: &World, entity: Entity) -> (Self, usize) {
        world
            .archetypes()
            .enumerate()
            .find_map(|(archetype, rows)| {
                let row = rows.ids().iter().rposition(|&id| id == entity.id())?;
                Some((Self { archetype }, row))
            })
            .expect("the entity was spawned in this world")
    }

    /// One component of every row.
    ///
    /// # Panics
    /// If the rows lack it, or it is borrowed mutably.
    pub fn column<T: Component>(self, world: &World) -> ArchetypeColumn<'_, T> {
        self.rows(world).get::<&T>().expect("the table has this column")
    }

    /// One component of every row, to change.
    ///
    /// # Panics
    /// If the rows lack it, or it is borrowed.
    pub fn column_mut<T: Component>(self, world: &World) -> ArchetypeColumnMut<'_, T> {
        self.rows(world).get::<&mut T>().expect("the table has this column")
    }

    #[inline]
    fn rows(self, world: &World) -> &Archetype {
        world.archetypes().nth(self.archetype).expect("the table belongs to this world")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_keep_the_order_of_spawning() {
        let mut world = World::new();
        world.spawn((1_u32, 'a'));
        world.spawn((9_u32,));
        let last = world.spawn((2_u32, 'b'));
        let (table, row) = Table::locate(&world, last);
        table.column_mut::<u32>(&world)[row] += 10;
        assert_eq!(*table.column::<u32>(&world), [1, 12]);
    }
}
