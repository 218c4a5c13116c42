"""Train one policy for all followers with PPO, on what their cameras give, and fly it as a behaviour.

pip install stable-baselines3 supersuit
python examples/train.py --out trained
swarmtwin run examples/regroup.yaml --plugin examples/train.py \
    --set control.behaviour=learned --set control.options.policy=trained/policy.zip
"""

import argparse
import json
import runpy
import time
from functools import cache
from pathlib import Path

import numpy as np
import supersuit
import torch
from matplotlib.figure import Figure
from stable_baselines3 import PPO
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.utils import set_random_seed
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

import swarmtwin
from swarmtwin.learning import observation_vector

HERE = Path(__file__).parent
NEIGHBOURS, SPEED_MPS = 3, 2.0  # an action of 1 is this speed; the policy does not turn
COPIES, STEPS_AN_UPDATE = 4, 240  # of the environment, and of each of its agents
CURVE_SEEDS, FINAL_SEEDS = 1001, 2001  # the first of each; training meets neither


def draw(scenario, generator):
    """The leader flies off in any direction, at 0.2 to 1.5 m/s."""
    bearing = generator.uniform(0, 2 * np.pi)
    waypoints_m = [[0, 0], [30 * np.cos(bearing), 30 * np.sin(bearing)]]
    return scenario.changed(
        {"swarm.path.waypoints_m": waypoints_m, "swarm.path.speed_mps": generator.uniform(0.2, 1.5)}
    )


class EachNeighbour(BaseFeaturesExtractor):
    """One small network reads each neighbour, and the results are averaged, so that their order does not matter."""

    def __init__(self, space, width=32):
        super().__init__(space, width + 3)
        self.read = torch.nn.Sequential(torch.nn.Linear(8, width), torch.nn.Tanh())

    def forward(self, observations):
        own_velocity, rows = observations[:, :3], observations[:, 5:].reshape(len(observations), -1, 14)
        seen, position, wanted, velocity, _, doubt_and_rank = rows.split([1, 3, 3, 3, 2, 2], dim=2)
        read = self.read(torch.cat([position - wanted, velocity, doubt_and_rank], dim=2))
        return torch.cat([own_velocity, (seen * read).sum(dim=1) / seen.sum(dim=1).clamp(min=1)], dim=1)


class TimeLimited(VecEnvWrapper):
    """Tells PPO that an episode was only cut off, which SuperSuit does not pass on."""

    def get_attr(self, name, indices=None):
        return [getattr(self.venv, name)] * self.num_envs

    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        observations, rewards, dones, infos = self.venv.step_wait()
        infos = [info | {"TimeLimit.truncated": done} for info, done in zip(infos, dones, strict=True)]
        return observations, rewards, dones, infos


@cache
def load(path):
    return PPO.load(path, device="cpu")


class Learned:
    """The trained policy as a behaviour."""

    name = "learned"

    def __init__(self, setup):
        self.setup, self.model = setup, load(setup.options["policy"])

    def command(self, time_s, own, neighbours):
        offsets_m = self.setup.shape.offsets_m(self.setup.uav, time_s)
        observation = observation_vector(own, neighbours, offsets_m, self.setup.leaders, NEIGHBOURS)
        action, _ = self.model.predict(observation, deterministic=True)
        return SPEED_MPS * action[:3], 0.0


def trial(scenario, seeds, behaviour, **options):
    """The cost of an ordinary run for each seed: its RMS distance from the shape in metres. And the collisions."""

    class Hover:
        def command(self, time_s, own, neighbours):
            return np.zeros(3), 0.0

    plugins = [Hover, Learned, runpy.run_path(str(HERE / "my_behaviour.py"))["Keep"]]
    flown = scenario.changed({"control.behaviour": behaviour, "control.options": options})
    results = [
        swarmtwin.run(draw(flown.changed({"seed": seed}), np.random.default_rng(seed)), plugins=plugins)
        for seed in seeds
    ]
    costs_m = [result.flight.formation_error_m for result in results]
    return {"cost_m": np.mean(costs_m), "costs_m": costs_m, "collisions": sum(each.collisions for each in results)}


def new_model(scenario, seed):
    environment = swarmtwin.parallel_env(scenario, neighbours=NEIGHBOURS, action_scale=(SPEED_MPS, 0), draw=draw)
    copies = supersuit.concat_vec_envs_v1(
        supersuit.pettingzoo_env_to_vec_env_v1(environment), COPIES, base_class="stable_baselines3"
    )
    copies.venv.reset(seed=seed)  # all later episodes follow from this; PPO's own `seed` fails on SuperSuit
    set_random_seed(seed)
    return PPO(
        "MlpPolicy",
        VecNormalize(TimeLimited(copies), norm_obs=False, gamma=0.97),
        n_steps=STEPS_AN_UPDATE,
        batch_size=240,
        gamma=0.97,
        learning_rate=1e-3,
        policy_kwargs={"features_extractor_class": EachNeighbour, "log_std_init": -1.0},
        device="cpu",
    )


def plot(curve, laws, path):
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.plot([point["steps"] / 1000 for point in curve], [point["cost_m"] for point in curve], "o-", label="PPO")
    for (name, cost_m), dashes in zip(laws.items(), [":", "--", "-."], strict=True):
        axes.axhline(cost_m, color="0.3", linestyle=dashes, label=name)
    axes.set(xlabel="Thousands of agent steps", ylabel="Formation error (m)", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=130)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("trained"), help="a new folder for the policy and its curve")
    parser.add_argument("--steps", type=int, default=200_000, help="of all agents together")
    parser.add_argument("--points", type=int, default=10, help="on the curve")
    parser.add_argument("--trials", type=int, default=30, help="seeds at the end; a fifth as many for each point")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.out.exists():
        parser.error(f"{arguments.out} already exists. Choose another --out.")
    arguments.out.mkdir(parents=True)
    torch.set_num_threads(1)
    started_s, scenario = time.perf_counter(), swarmtwin.load_scenario(HERE / "regroup.yaml")
    model, policy, curve = new_model(scenario, arguments.seed), str(arguments.out / "policy.zip"), []
    seeds = range(CURVE_SEEDS, CURVE_SEEDS + max(1, arguments.trials // 5))
    for point in range(arguments.points + 1):
        if (steps := point * arguments.steps // arguments.points - model.num_timesteps) > 0:
            model.learn(steps, reset_num_timesteps=False)
        model.save(policy)
        load.cache_clear()
        curve.append({"steps": model.num_timesteps} | trial(scenario, seeds, "learned", policy=policy))
        print(f"{model.num_timesteps:7} steps: {curve[-1]['cost_m']:.2f} m", flush=True)

    laws = {name: trial(scenario, seeds, name)["cost_m"] for name in ("hover", "keep", "formation")}
    plot(curve, laws, arguments.out / "curve.png")
    seeds = range(FINAL_SEEDS, FINAL_SEEDS + arguments.trials)
    final = {name: trial(scenario, seeds, name) for name in laws}
    final["learned"] = trial(scenario, seeds, "learned", policy=policy)
    for name, each in final.items():
        spread = f"{min(each['costs_m']):.2f} to {max(each['costs_m']):.2f}"
        print(f"{name:>9}: {each['cost_m']:.2f} m ({spread}), {each['collisions']} collisions in {len(seeds)} seeds")
    times = {"wall_s": time.perf_counter() - started_s, "cpu_s": time.process_time()}
    print(f"It took {times['wall_s']:.0f} s, and {times['cpu_s']:.0f} s of CPU.")
    (arguments.out / "figures.json").write_text(json.dumps({"curve": curve, "laws": laws, "final": final} | times))


if __name__ == "__main__":
    main()
