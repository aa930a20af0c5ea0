//! Which row a name or a wildcard stands for.

use crate::chain::Chain;

#[test]
fn the_most_specific_sourcing_row_wins() {
    Chain::shop()
        .and("products", "jam,1,1")
        .with("sites", "site,kind; A,store; B,store; C,store; D,store")
        .with("lanes", "from,to,transit_time")
        .with(
            "inventory",
            "site,product,policy,initial; A,*,none,9; B,*,none,9; C,*,none,9; D,*,none,9",
        )
        .and("customers", "Cat")
        .with("sourcing", "destination,product,source; *,*,A; *,tea,B; Ann,*,C; Cat,*,C; Cat,tea,D")
        .orders("1,Bob,jam,1; 1,Bob,tea,2; 1,Ann,tea,3; 1,Cat,tea,4")
        .run()
        .stock("A", "jam", &[("end_on_hand", 8.0)])
        .stock("B", "tea", &[("end_on_hand", 7.0)])
        .stock("C", "tea", &[("end_on_hand", 6.0)])
        .stock("D", "tea", &[("end_on_hand", 5.0)]);
}

#[test]
fn a_products_own_inventory_row_beats_the_wildcard() {
    Chain::shop()
        .and("products", "jam,1,1")
        .and("inventory", "Shop,jam,base-stock,8")
        .run()
        .stock("Shop", "tea", &[("end_on_hand", 5.0)])
        .stock("Shop", "jam", &[("end_on_hand", 8.0)]);
}

#[test]
fn an_exact_name_comes_first() {
    Chain::shop()
        .and("products", "TEA,2,100")
        .orders("1,Ann,tea,1; 1,Ann,TEA,2")
        .run()
        .summary(&[("revenue", 205.0)]);
}

#[test]
fn case_and_outer_spaces_are_forgiven() {
    Chain::shop().orders("1, ANN ,Tea,2").run().summary(&[("revenue", 10.0)]);
}
