/** Another fire run has moved the group on, so what this one holds is out of date and it must stop. */
export class Superseded extends Error {}
