"""Stages."""

from warehouse.stages.stage import Stage

STAGES: tuple[Stage, ...] = ()
