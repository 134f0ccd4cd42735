"""The real environment draws and records, and its copies do not."""

import sys
import threading
import types

import gymnasium
import numpy
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Discrete

import mcap


class Window:
    """Like a real window, it cannot be copied."""

    def __init__(self):
        self.handle = threading.Lock()


class Painter(gymnasium.Env):
    """Writes a line to its log for each frame."""

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": 4}
    action_space, observation_space = Discrete(2), Discrete(9)

    def __init__(self, log, render_mode):
        self.log, self.render_mode, self.window = log, render_mode, None

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.place, self.secret = 0, self.np_random.integers(2)
        return self.place, {}

    def step(self, action):
        self.place += action
        if self.render_mode == "human":
            self.render()
        return self.place, float(action), False, False, {}

    def render(self):
        self.window = self.window or Window()
        with self.log.open("a") as file:
            file.write("frame\n")
        return numpy.full((2, 2, 3), self.place, dtype="uint8")


class Eager(Painter):
    def step(self, action):
        self.render()
        return super().step(action)


class Recorder(gymnasium.Wrapper):
    def step(self, action):
        self.render()
        with self.unwrapped.log.open("a") as file:
            file.write("frame\n")
        return super().step(action)


def play(env, facts=lambda _: []):
    domain = mcap.wrap_gym(env, facts, fluents=["lit/1"])
    return mcap.Episode(domain, None, {"horizon": 2, "playouts": 8}, steps=3).run()


@pytest.mark.parametrize(
    ("make", "frames"),
    [
        (lambda log: Painter(log, "human"), 3),
        (lambda log: Eager(log, "human"), 6),
        (lambda log: Recorder(Painter(log, "rgb_array")), 6),
        (lambda log: wrappers.RenderCollection(Painter(log, "rgb_array")), 5),
        (
            lambda log: wrappers.TimeLimit(wrappers.RenderCollection(Painter(log, "rgb_array")), 9),
            5,
        ),
    ],
)
def test_only_the_real_environment_draws(tmp_path, make, frames):
    env = make(tmp_path / "log")
    assert play(env).total_reward == 3
    assert (tmp_path / "log").read_text() == "frame\n" * frames
    assert isinstance(env.unwrapped.window, Window)


def test_playouts_write_no_video(tmp_path, monkeypatch):
    class Clip:
        def __init__(self, frames, fps):
            self.frames = frames

        def write_videofile(self, path, logger):
            with (tmp_path / "videos.txt").open("a") as file:
                file.write(f"{len(self.frames)} ")

    # MoviePy, which encodes the frames, is no dependency.
    encoder = types.ModuleType("moviepy")
    encoder.ImageSequenceClip = Clip
    monkeypatch.setitem(sys.modules, "moviepy", encoder)
    monkeypatch.setitem(sys.modules, "moviepy.video.io.ImageSequenceClip", encoder)
    env = wrappers.RecordVideo(
        Painter(tmp_path / "log", "rgb_array"),
        str(tmp_path / "videos"),
        episode_trigger=lambda episode: episode == 1,
        video_length=3,
    )
    assert play(env).total_reward == 3
    env.close()
    assert (tmp_path / "videos.txt").read_text() == "4 "


def test_copies_render_the_frames_that_are_the_observation(tmp_path):
    env = wrappers.AddRenderObservation(Painter(tmp_path / "log", "rgb_array"))
    domain = mcap.wrap_gym(env, lambda frame: [("lit", frame[0, 0, 0])], fluents=["lit/1"])
    program, settings = "act(1); ?(lit(1)) { act(1) }", {"horizon": 2, "playouts": 2}
    assert mcap.Planner(domain, program, settings).plan().value == 2
