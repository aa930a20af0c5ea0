//! Scenario tables, activities, costing and reports of Supplyline.
