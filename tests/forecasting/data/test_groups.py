import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.archive import pack, unpack
from forecasting.data.groups import MAX_GROUPS, MIN_SKUS, Groups, assign_groups, default_groupings
from forecasting.data.sample import make_sample
from forecasting.errors import UsageError
from tests.forecasting.tables import table


def named(groups, panel):
    return [groups.names[group] for group in groups.of(panel)]


def seasons(skus=24, weeks=110):
    """Even rows peak in summer and odd rows in winter, at volumes that have nothing to do with it."""
    random = np.random.default_rng(0)
    wave = np.cos(2 * np.pi * np.arange(weeks) / 52) * np.where(np.arange(skus) % 2, 0.9, -0.9)[:, None]
    return table(random.poisson(random.uniform(50, 5000, (skus, 1)) * (1 + wave)))


def test_style_color_and_size_come_before_other_attributes():
    assert default_groupings(make_sample(weeks=4)) == ("style", "color", "size")
    assert default_groupings(table(shop="xxyy", Size="SMSM", Colour="rggr")) == ("Colour", "Size")


def test_otherwise_three_attributes_with_few_values_are_taken():
    rows = np.arange(60)
    panel = table(
        item=rows // 2, chain=0 * rows, shop=rows % 2, manager=7 - rows % 2, a=rows % 3, b=rows % 4, c=rows % 5
    )
    assert default_groupings(panel) == ("shop", "a", "b")


def test_attributes_that_divide_nothing_give_no_grouping():
    assert default_groupings(table(np.ones((4, 4)))) == ()
    assert default_groupings(table(style="AAAA", color="rgbk", size="SSSM")) == ()


def test_values_with_one_sku_and_blanks_are_pooled():
    panel = table(style=["B", "A", "B", "A", "C", "", ""])
    assert named(assign_groups(panel, "style"), panel) == ["B", "A", "B", "A", *["(other)"] * 3]


def test_a_lone_sku_joins_the_largest_group():
    panel = table(style="AABBBC")
    assert named(assign_groups(panel, "style"), panel) == list("AABBBB")


def test_the_pool_never_takes_a_name_from_the_table():
    panel = table(style=["(other)", "(other)", "((other))", "x"])
    assert named(assign_groups(panel, "style"), panel) == ["(other)", "(other)", "(((other)))", "(((other)))"]


def test_of_500_styles_the_largest_keep_a_group():
    groups = assign_groups(table(style=[*range(500), *range(500), 499]), "style")
    assert len(groups.names) == MAX_GROUPS and "499" in groups.names


@given(st.lists(st.integers(0, 25), min_size=MIN_SKUS, max_size=120))
def test_groups_are_few_never_tiny_and_free_of_the_rows_order(styles):
    panel = table(style=styles)
    groups = assign_groups(panel, "style")
    assert len(set(groups.names)) == len(groups.names) <= MAX_GROUPS
    assert np.bincount(groups.of(panel), minlength=len(groups.names)).min() >= MIN_SKUS
    assert named(assign_groups(table(style=styles[::-1]), "style"), panel) == named(groups, panel)


def test_a_value_never_seen_goes_to_the_pool_or_else_the_largest_group():
    later = table(style="AZ")
    assert named(assign_groups(table(style="AABBBCD"), "style"), later) == ["A", "(other)"]
    assert named(assign_groups(table(style="AABBB"), "style"), later) == ["A", "B"]


def test_an_attribute_is_found_in_any_case_and_an_unknown_one_lists_the_choices():
    panel = table(Colour="rrgg")
    assert assign_groups(panel, "color").grouping == "Colour"
    with pytest.raises(UsageError, match=r"'brand'.*Colour, cluster"):
        assign_groups(panel, "brand")


def test_a_column_named_cluster_is_used_as_it_is():
    assert assign_groups(table(cluster="ppqq"), "cluster").names == ("p", "q")


def test_clusters_follow_the_season_and_not_the_volume_or_the_order():
    panel = seasons()
    member = assign_groups(panel, "cluster").of(panel)
    assert {tuple(set(member[::2])), tuple(set(member[1::2]))} == {(0,), (1,)}
    assert np.array_equal(assign_groups(panel.take(np.arange(24)[::-1]), "cluster").of(panel), member)


def test_a_later_sku_joins_the_cluster_with_its_season():
    panel = seasons()
    member = assign_groups(panel.take(np.arange(20)).before(85), "cluster").of(panel)
    assert np.array_equal(member[20:], member[:4]) and member[0] != member[1]


@pytest.mark.parametrize("units", [np.zeros((5, 9)), np.ones((5, 9)), np.ones((1, 1)), np.full((3, 9), np.nan)])
def test_skus_that_cannot_be_told_apart_make_one_cluster(units):
    assert assign_groups(table(units), "cluster").names == ("pattern 1",)


@pytest.mark.parametrize("grouping", ["all", "size", "cluster"])
def test_stored_groups_place_old_and_new_skus_as_before(grouping):
    panel = make_sample(weeks=60)
    groups = assign_groups(panel.take(np.arange(60)), grouping)
    restored = Groups.restore(unpack("groups", pack("groups", groups.state())))
    assert named(restored, panel) == named(groups, panel)
