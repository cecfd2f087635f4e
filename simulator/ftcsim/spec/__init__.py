"""Files to frozen, typed objects: units, expressions, models, fault trees and fault logs."""
