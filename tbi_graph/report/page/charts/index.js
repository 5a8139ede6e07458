// The charts, by the names that Python gives them. Each takes its data and the scene, and returns nodes.

import { calendar } from "./calendar.js";
import { day } from "./day.js";
import { departures } from "./departures.js";
import { folded } from "./folded.js";
import { locator } from "./locator.js";
import { movements } from "./movements.js";
import { spaceTime } from "./space_time.js";
import { trend } from "./trend.js";

export const CHARTS = { calendar, day, departures, folded, locator, movements, spaceTime, trend };
